"""The ``countlib`` command."""

import argparse
import sys
from collections.abc import Sequence

from countlib import __version__
from countlib.cli import course, reproduce
from countlib.errors import DataError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 2 for a mistake in what it was given."""
    parser = argparse.ArgumentParser(prog="countlib", description="Models for counts in time.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (reproduce, course):
        command.add_to(commands)
    options = parser.parse_args(arguments)
    try:
        return int(options.run(options))
    except BrokenPipeError:
        return 1
    except (DataError, OSError) as error:
        print(f"countlib: {error}", file=sys.stderr)
        return 2
