"""Running a student's notebook, so that a runaway cell costs only what depends on it."""

import asyncio
import contextlib
import copy
import logging
import os
import subprocess
import tempfile
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import nbformat
import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbgrader.preprocessors import Execute

from countlib.errors import DataError

_MOST_RESTARTS = 3
_MOST_OUTPUT = 2_000_000  # characters in a cell, which leaves room for a few figures
_SKIP = "skip-execution"
_LOG = logging.Logger(__name__, logging.CRITICAL)  # what goes wrong is put in the notes


@dataclass(frozen=True)
class Limits:
    seconds: int  # for each cell
    gigabytes: float


def execute(notebook: NotebookNode, student: str, limits: Limits) -> tuple[NotebookNode, list[str]]:
    """The notebook with its outputs, and a note for each cell that had to be stopped.

    After stopping a cell, a new kernel runs the notebook without it.
    """
    stopped: dict[int, str] = {}
    while True:
        attempt = copy.deepcopy(notebook)
        for index, reason in stopped.items():
            attempt.cells[index].metadata["tags"] = [_SKIP]
            fail(attempt.cells[index], f"This cell {reason}, and was stopped.")
        run = _Run(limits)
        reason_now = run.through(attempt, student)
        if reason_now:
            stopped[run.position] = reason_now
        notes = [f"cell {index + 1} {reason}" for index, reason in stopped.items()]
        if not reason_now:
            return attempt, notes
        if len(stopped) > _MOST_RESTARTS:
            # To nbgrader, a test with no error has passed, even if it never ran.
            for cell in attempt.cells[run.position :]:
                fail(cell, "Not run, because too many cells had to be stopped.")
            return attempt, [*notes, "the rest was not run"]


def fail(cell: NotebookNode, message: str) -> None:
    if cell.cell_type == "code":
        error = nbformat.v4.new_output("error", ename="Stopped", evalue="", traceback=[message])
        cell.outputs = [error]


def _complete(work: Coroutine[Any, Any, Any]) -> None:
    # Windows' default loop, the Proactor, cannot watch ZeroMQ's sockets, and pyzmq warns of it.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(work)


class _Run(Execute):
    """nbgrader's executor, with a kernel of this environment, in a scratch folder, and watched."""

    def __init__(self, limits: Limits) -> None:
        super().__init__(timeout=limits.seconds, log=_LOG, shutdown_kernel="immediate")
        self.interrupt_on_timeout = False
        # IPython's own exit() closes the kernel a little later, during some innocent cell.
        self.extra_arguments = ["--IPKernelApp.exec_lines=from sys import exit, exit as quit"]
        self.error_on_timeout: dict[str, str] = {}
        self.limits, self.position, self.written, self.too_large = limits, -1, 0, False

    def through(self, notebook: NotebookNode, student: str) -> str | None:
        """Why the cell at `position` was stopped, or None if the end was reached."""
        environment = os.environ | {"NBGRADER_EXECUTION": "autograde", "TQDM_DISABLE": "1"}
        environment["COUNTLIB_STUDENT"] = student
        environment.pop("MPLBACKEND", None)
        self.nb, self.kernel_name = notebook, "python3"
        silent: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
            ThreadPoolExecutor(1) as pool,  # this thread watches, and takes any Ctrl-C
        ):
            run = pool.submit(_complete, self.async_execute(cwd=folder, env=environment, **silent))
            try:
                while not wait([run], timeout=0.1).done:
                    self._kill_above(self.limits.gigabytes * 2**30)
            finally:
                while not wait([run], timeout=0.1).done:
                    self._kill_above(0)
        try:
            run.result()
        except CellTimeoutError:
            return f"ran for more than {self.limits.seconds} s"
        except DeadKernelError:
            large = f"used more than {self.limits.gigabytes:g} GB"
            return large if self.too_large else "crashed the kernel"
        except RuntimeError as error:
            if self.position >= 0:
                raise
            raise DataError(f"Python could not start within the limits: {error}.") from None
        return None

    def create_kernel_manager(self) -> AsyncKernelManager:
        # With no folders to search, "python3" is the Python that runs countlib.
        specs = KernelSpecManager(kernel_dirs=[])
        self.km = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=specs, log=_LOG)
        return self.km

    def on_cell_execute(self, cell: NotebookNode, cell_index: int) -> None:
        self.position, self.written = cell_index, 0

    def process_message(self, msg: dict[str, Any], cell: NotebookNode, cell_index: int) -> Any:
        if msg["msg_type"] in {"stream", "display_data"}:
            self.written += len(str(msg["content"]))
            if self.written > _MOST_OUTPUT:
                return None
        return super().process_message(msg, cell, cell_index)

    def _kill_above(self, size: float) -> None:
        with contextlib.suppress(psutil.Error, AttributeError):  # no kernel yet, or no longer
            provisioner: Any = self.km.provisioner
            kernel = psutil.Process(provisioner.process.pid)
            family = [kernel, *kernel.children(recursive=True)]
            if sum(one.memory_info().rss for one in family) > size:
                self.too_large = True
                for one in family:
                    one.kill()
