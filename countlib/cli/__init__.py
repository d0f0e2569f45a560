"""The ``countlib`` command."""

import io
import sys
from collections.abc import Sequence

from countlib import __version__
from countlib.cli import compare, course, dry_spell, fit, reproduce, wsdi
from countlib.cli.analysis import in_flags
from countlib.cli.options import Parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 2 for a mistake in what it was given."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a name's letters
    parser = Parser(prog="countlib", description="Models for counts in time.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (fit, compare, wsdi, dry_spell, reproduce, course):
        command.add_to(commands)
    options = parser.parse_args(arguments)
    try:
        return int(options.run(options))
    except BrokenPipeError:
        return 1
    except KeyboardInterrupt:
        return 130
    except (ValueError, OSError, MemoryError) as error:
        print(f"countlib: {in_flags(str(error)) or 'The memory ran out.'}", file=sys.stderr)
        return 2
