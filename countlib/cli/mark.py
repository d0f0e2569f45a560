"""``countlib course mark``: mark the written answers in a browser."""

import argparse
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from countlib.cli.options import add_command, positive

_EXAMPLES = """examples:
  countlib course mark stats301
  countlib course mark stats301 --no-browser --port 8300

Run `countlib course grade` first, and again afterwards for the gradebook and the feedback.
The page needs no network, and only this computer can open it."""


def add_to(steps: Any, load: Callable[[str], ModuleType]) -> None:
    """`load` imports a module of `countlib.course`, or says what to install."""
    parser = add_command(steps, "mark", "mark the written answers in a browser", _EXAMPLES)
    parser.add_argument("folder", type=Path, metavar="DIR", help="the course's folder")
    parser.add_argument("--port", type=positive(int), help="listen here (default: any free port)")
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    parser.set_defaults(run=partial(_run, load))


def _run(load: Callable[[str], ModuleType], options: argparse.Namespace) -> int:
    with load("marking.server").MarkingServer(options.folder, options.port or 0) as server:
        print(f"Mark at {server.address}")
        print("Each mark is saved as you enter it. Press Ctrl+C here when you stop.", flush=True)
        if not options.no_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.serve_forever()
        with server.lock:
            left = sum(question.left for question in server.book.questions())
    print(f"\nWritten answers left to mark: {left}. For the gradebook and the feedback, run:")
    print(f"  countlib course grade {options.folder}")
    return 0
