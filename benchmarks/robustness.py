"""How often each library's defaults reach the best likelihood, on awkward but ordinary data.

The 120 data sets are simulated: small samples, raw years and incomes as covariates, large counts.
A fit is right if it is within 0.01 of the best that any library found.
"""

import itertools
import warnings

import numpy as np
import pandas as pd
import peers
from race import has_r, run_r
from regression import MODELS
from scipy import special

CASES = list(itertools.product(MODELS, (40, 100, 400), (1.0, 5.0), ("plain", "year", "income")))
CASES += list(itertools.product(MODELS, (60, 150, 600), (2.0, 3.5), ("year", "income")))


def simulated(case: int) -> pd.DataFrame:
    (kind, rows, level, units), rng = CASES[case], np.random.default_rng(case)
    a, b = rng.normal(size=(2, rows))
    spread = 1.0 if kind == "zip" else rng.gamma(1.5, 1 / 1.5, rows)
    y = rng.poisson(np.exp(level + 0.4 * a - 0.3 * b) * spread)
    y *= rng.random(rows) > (0 if kind == "negbin" else special.expit(-0.7 + 0.6 * a))
    x1 = {"plain": a, "year": np.round(1980 + 15 * a), "income": 40_000 + 12_000 * a}[units]
    return pd.DataFrame({"case": case, "y": y, "x1": x1, "x2": b})


def in_python(case: int, library: str) -> float:
    data, kind = simulated(case), CASES[case][0]
    try:
        if library == "countlib":
            return float(MODELS[kind]("y ~ x1 + x2" + " | x1" * (kind != "negbin"), data).fit().llf)
        x = np.c_[np.ones(len(data)), data[["x1", "x2"]]]
        with warnings.catch_warnings(record=True):  # statsmodels turns its own back on
            return peers.statsmodels(kind, data["y"].to_numpy(), x, x[:, :2], {})
    except (ValueError, np.linalg.LinAlgError):
        return np.nan


def in_r(packages: list[str]) -> list[float]:
    data, lines = pd.concat(map(simulated, range(len(CASES)))), ["cat('RESULT ')"]
    for case, (kind, *_) in enumerate(CASES):
        package = next(name for name in packages if name in peers.R_CALLS[kind])
        call = peers.r_fit(kind, package, "x1 + x2", "x1", f"d[d$case == {case}, ]")
        value = f"tryCatch({{ library({package}); {call} }}, error = function(e) NaN)"
        lines.append(f"v <- {value}; cat(if (is.na(v)) 'nan' else format(v, digits = 15), '')")
    return run_r(packages[0], "\n".join(lines), data)


def main() -> None:
    with warnings.catch_warnings(action="ignore"):
        found = {
            name: [in_python(case, name) for case in range(len(CASES))]
            for name in ("countlib", "statsmodels")
        }
    for packages in (["MASS", "pscl"], ["glmmTMB"]):
        if all(map(has_r, packages)):
            found[" and ".join(packages)] = in_r(packages)
        else:
            print(f"{' and '.join(packages)}: not installed")
    table = pd.DataFrame(found).where(lambda llf: llf < 0)  # a positive one is an overflow
    right = table.ge(table.max(axis=1) - 0.01, axis=0)
    print(f"\nOf {len(CASES)} awkward data sets, fitted right with the defaults:")
    print(right.sum().to_string())
    print(table[~right["countlib"]].to_string() if not right["countlib"].all() else "")


if __name__ == "__main__":
    main()
