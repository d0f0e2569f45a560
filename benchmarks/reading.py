"""`read_table` beside `pandas.read_csv`, on simulated files. A time counts if the tables agree."""

import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import countlib as cl


def long_table(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "date": pd.date_range("1900", periods=rows, freq="h"),
            "site": rng.choice(["North field", "South field", "Marsh"], rows),
            "count": rng.poisson(4, rows),
            "temperature": rng.normal(10, 5, rows).round(1),
            "rain": np.where(rng.random(rows) < 0.05, np.nan, rng.exponential(2, rows).round(2)),
        }
    )


def numbers(rows: int, columns: int, are_counts: bool) -> pd.DataFrame:
    rng, shape = np.random.default_rng(0), (rows, columns)
    values = rng.poisson(4, shape) if are_counts else rng.normal(size=shape)
    return pd.DataFrame(values).add_prefix("x")


def least_time(work: Callable[[], pd.DataFrame]) -> tuple[float, pd.DataFrame]:
    times: list[float] = []
    while len(times) < 2 or sum(times) < 1:
        began = time.perf_counter()
        table = work()
        times.append(time.perf_counter() - began)
    return min(times), table


def race(title: str, table: pd.DataFrame, folder: str, quoting: int = 0, **style: Any) -> None:
    table.to_csv(path := Path(folder, "table.csv"), index=False, quoting=quoting, **style)
    ours, read = least_time(lambda: cl.read_table(path))
    theirs, _ = least_time(lambda: pd.read_csv(path, **style))
    pd.testing.assert_frame_equal(read, table, check_dtype=False, check_exact=True)
    shape = "{:,} x {:,}".format(*table.shape)
    print(
        f"{title}, {shape}: {ours:.3f} s, pandas {theirs:.3f} s, {ours / theirs:.1f}x", flush=True
    )


def main() -> None:
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as folder:
        for scale in (1, 10):
            rows, columns = 200_000 * scale, 1_000 * scale
            race("Times, text and numbers", long_table(rows), folder)
            race("The same, decimal commas", long_table(rows), folder, sep=";", decimal=",")
            race("The same, text in quotes", long_table(rows), folder, quoting=2)
            race("Counts", numbers(rows, 5, True), folder)
            race("Numbers of 17 digits", numbers(rows, 5, False), folder)
            race("Counts", numbers(200, columns, True), folder)
            race("Numbers of 17 digits", numbers(200, columns, False), folder)


if __name__ == "__main__":
    main()
