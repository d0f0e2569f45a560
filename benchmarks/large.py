"""A million simulated rows by 20 columns, from the design; and how time and memory grow."""

import subprocess
import sys
import tracemalloc
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import peers
from race import best_time, in_python, in_r, report
from regression import MODELS, with_errors
from scipy import special

import countlib as cl

ROWS, NAMES = 1_000_000, [f"x{j}" for j in range(1, 20)]
TERMS = " + ".join(NAMES)
KINDS: dict[str, Any] = {"poisson": cl.Poisson, "logit": cl.MarkovChain, **MODELS}


def simulated(kind: str, rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    x, slopes = rng.normal(size=(rows, len(NAMES))), np.linspace(-0.15, 0.15, len(NAMES))
    mean, kept = np.exp(1 + x @ slopes), rng.random(rows) > special.expit(-1 + x @ slopes[::-1])
    spread = rng.gamma(2, 0.5, rows) if kind in {"negbin", "hurdle", "zinb"} else 1
    y = rng.poisson(mean * spread) * (kept if kind in {"hurdle", "zip", "zinb"} else 1)
    return pd.DataFrame(x, columns=NAMES).assign(y=kept.astype(int) if kind == "logit" else y)


def peak_bytes(work: Any) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def races() -> None:
    for kind in ("poisson", "logit", "zinb"):
        data = simulated(kind, ROWS)
        y, x = data["y"].to_numpy(dtype=float), np.c_[np.ones(ROWS), data[NAMES]]
        options = {"method": "bfgs", "maxiter": 1000} if kind == "zinb" else {}
        found = {
            "statsmodels": in_python("statsmodels.api", peers.statsmodels, kind, y, x, x, options)
        }
        if kind == "zinb":
            for package in peers.R_CALLS[kind]:
                found[package] = in_r(package, peers.r_fit(kind, package, TERMS, TERMS), data)
        else:
            found["glum"] = in_python("glum", peers.glum, kind, y, x)
        ours = best_time(partial(with_errors, KINDS[kind](f"y ~ {TERMS}", data)))
        report(f"{kind}, a million rows", ours, found)


def growth() -> None:
    print("\nFrom a formula: microseconds a row, and peak memory over the design's size")
    for kind, make in KINDS.items():
        cells = []
        for rows in (ROWS // 100, ROWS // 10, ROWS):
            data = simulated(kind, rows)

            def work(make: Any = make, data: Any = data) -> float:
                return with_errors(make(f"y ~ {TERMS}", data))

            seconds, size = best_time(work).seconds, peak_bytes(work) / (8 * 20 * rows)
            cells.append(f"{rows:,} rows: {1e6 * seconds / rows:.2f}, {size:.1f}x")
        print(f"  {kind}: {'; '.join(cells)}", flush=True)
    start = best_time(
        lambda: subprocess.call([sys.executable, "-c", "import countlib; countlib.Poisson"])
    )
    print(f"\nStarting Python and loading a model: {start.seconds:.2f} s")


if __name__ == "__main__":
    races()
    growth()
