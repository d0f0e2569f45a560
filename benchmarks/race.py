"""Timing countlib beside its peers. A time counts only if the likelihood is the same."""

import multiprocessing
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

LIMIT = 150  # seconds, for one peer
_R_TIMER = """
once <- function() { began <- Sys.time(); v <- suppressWarnings(work())
  c(as.numeric(Sys.time() - began, units = "secs"), v) }
best <- once(); spent <- best[1]
while (spent < 2) { again <- once(); spent <- spent + again[1]; best[1] <- min(best[1], again[1]) }
cat("\\nRESULT", format(best, digits = 15))
"""


class Result(NamedTuple):
    seconds: float
    llf: float = np.nan
    note: str = ""


def best_time(work: Callable[[], float]) -> Result:
    """The quickest of as many runs as fit in two seconds. `work` returns the log-likelihood."""
    times: list[float] = []
    with warnings.catch_warnings(action="ignore"):
        while sum(times) < 2:
            began = time.perf_counter()
            llf = work()
            times.append(time.perf_counter() - began)
    return Result(min(times), float(llf))


def in_python(package: str, work: Callable[..., float], *arguments: Any) -> Result:
    """In a process of its own, which can be stopped."""
    if not find_spec(package):
        return Result(np.nan, note="not installed")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(_timed, (package, work, arguments)).get(LIMIT)
        except multiprocessing.TimeoutError:
            return Result(np.inf, note=f"stopped after {LIMIT} s")
        except Exception as error:
            return Result(np.nan, note=f"failed: {type(error).__name__}")


def _timed(package: str, work: Callable[..., float], arguments: tuple[Any, ...]) -> Result:
    __import__(package)
    return best_time(lambda: work(*arguments))


@cache
def has_r(package: str) -> bool:
    probe = ["Rscript", "-e", f"library({package})"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def run_r(package: str, code: str, data: pd.DataFrame, limit: float | None = None) -> list[float]:
    """The numbers that `code` prints after RESULT, with `data` as d."""
    with tempfile.TemporaryDirectory() as folder:
        if len(data) > 100_000:  # quicker than text
            data.to_numpy(dtype=float).T.tofile(Path(folder, "d"))
            read = f"as.data.frame(matrix(readBin('d', 'double', {data.size}), {len(data)}))"
            read += f"; names(d) <- c{tuple(data)}"
        else:
            data.to_csv(Path(folder, "d"), index=False)
            read = "read.csv('d', stringsAsFactors = TRUE)"
        Path(folder, "run.R").write_text(
            f"suppressMessages(library({package})); d <- {read}\n{code}", encoding="utf-8"
        )
        command = ["Rscript", "run.R"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=limit)
    done.check_returncode()
    return [float(word) for word in done.stdout.rpartition("RESULT")[2].split()]


def in_r(package: str, work: str, data: pd.DataFrame, setup: str = "") -> Result:
    """`work` is R code whose value is the log-likelihood. Starting R is not timed."""
    if not has_r(package):
        return Result(np.nan, note="not installed")
    code = f"{setup}\nwork <- function() {{ {work} }}\n{_R_TIMER}"
    try:
        seconds, llf = run_r(package, code, data, LIMIT)
    except subprocess.TimeoutExpired:
        return Result(np.inf, note=f"stopped after {LIMIT} s")
    except subprocess.CalledProcessError:
        return Result(np.nan, note="failed")
    return Result(seconds, llf)


def report(title: str, ours: Result, peers: dict[str, Result], tolerance: float = 0.01) -> None:
    print(f"\n{title}: countlib {_shown(ours.seconds)}")
    counted = {}
    for name, peer in peers.items():
        if peer.note:
            print(f"  {name}: {peer.note}")
        elif abs(peer.llf - ours.llf) < tolerance:
            counted[name] = peer.seconds / ours.seconds
            print(f"  {name}: {_shown(peer.seconds)}, {counted[name]:.1f}x")
        else:
            gap = peer.llf - ours.llf
            print(f"  {name}: {_shown(peer.seconds)}, not counted: log-likelihood {gap:+.3g}")
    if counted:
        fastest = min(counted, key=counted.__getitem__)
        print(f"  => {counted[fastest]:.1f}x the fastest peer, {fastest}", flush=True)


def _shown(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"
