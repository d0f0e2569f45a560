"""1,000 bootstrap refits of the warm-spell hurdle, beside loops in R.

A peer refits 10 of the simulated series, and its time is scaled up. Only countlib's time includes
simulating. Only VGAM can leave out the counts 1 to 5, so the others get an ordinary hurdle.
"""

from functools import partial

import numpy as np
import pandas as pd
import peers
from race import Result, best_time, has_r, in_r, report, run_r

import countlib as cl

DRAWS, TRIED = 1000, 10
GAP = """counts <- vglm(y ~ t, gaitdnbinomial(truncate = 0:5), data = e[e$y > 0, ],
  constraints = list("(Intercept)" = diag(2), t = rbind(1, 0)))
as.numeric(logLik(counts) + logLik(glm(y == 0 ~ t, binomial, e)))"""


def loop_in_r(package: str, code: str, table: pd.DataFrame, llfs: pd.Series) -> Result:
    """Timed on the series for which it reaches the likelihood in `llfs`."""
    if not has_r(package):
        return Result(np.nan, note="not installed")
    each = f"sapply(d[-1], function(y) {{ e <- data.frame(y = y, t = d$t); {code} }})"
    found = run_r(package, f'v <- {each}; cat("RESULT", format(v, digits = 12))', table)
    same = llfs.index[np.abs(llfs - found) < 0.01]
    print(f"{package} reaches the same likelihood on {same.size} of {llfs.size} series")
    peer = in_r(package, f"sum({each})", table[["t", *same]])
    return peer._replace(seconds=peer.seconds * DRAWS / same.size, llf=peer.llf - llfs[same].sum())


def refitted(fit: cl.Fit) -> float:
    fit.bootstrap(draws=DRAWS, seed=1, progress=False)
    return 0.0  # the peers' likelihoods are given as differences from ours


def main() -> None:
    index = cl.wsdi(cl.datasets.load("clemson")["tmax"]).dropna()
    data = pd.DataFrame({"y": index, "t": (index.index - 1975) / 10}).loc[1961:]
    plain = {name: peers.r_fit("hurdle", name, "t", "t", "e") for name in peers.R_CALLS["hurdle"]}
    for least, loops in {6: {"VGAM": GAP}, 1: plain}.items():
        model = partial(cl.Hurdle, "y ~ t", dist="negbin", min_count=least)
        fit = model(data).fit()
        series = fit.simulate(TRIED, seed=1)
        llfs = pd.Series({n: model(data.assign(y=y))._fit().llf for n, y in series.items()})
        table = data[["t"]].join(series)
        found = {name: loop_in_r(name, code, table, llfs) for name, code in loops.items()}
        ours = best_time(partial(refitted, fit))
        report(f"Refits, counts from {least}", ours, found, 0.01 * TRIED)


if __name__ == "__main__":
    main()
