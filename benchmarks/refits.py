"""1,000 bootstrap refits of the warm-spell hurdle, beside loops in R.

A peer refits 10 of the simulated series, and its time is scaled up. Only countlib's time includes
simulating. Only VGAM can leave out the counts 1 to 5, so the others get an ordinary hurdle.
"""

import pandas as pd
import peers
from race import Result, best_time, in_r, report

import countlib as cl

DRAWS, TRIED = 1000, 10
GAP = """counts <- vglm(y ~ t, gaitdnbinomial(truncate = 0:5), data = e[e$y > 0, ],
  constraints = list("(Intercept)" = diag(2), t = rbind(1, 0)))
as.numeric(logLik(counts) + logLik(glm(y == 0 ~ t, binomial, e)))"""


def main() -> None:
    index = cl.wsdi(cl.datasets.load("clemson")["tmax"]).dropna()
    data = pd.DataFrame({"y": index, "t": (index.index - 1975) / 10}).loc[1961:]
    ordinary = {
        name: peers.r_fit("hurdle", name, "t", "t", "e") for name in peers.R_CALLS["hurdle"]
    }
    for least, loops in {6: {"VGAM": GAP}, 1: ordinary}.items():
        fit = cl.Hurdle("y ~ t", data, "negbin", least).fit()
        series = fit.simulate(TRIED, seed=1)
        refits = [
            cl.Hurdle("y ~ t", data.assign(y=y), "negbin", least)._fit() for _, y in series.items()
        ]
        ours = best_time(lambda f=fit: f.bootstrap(draws=DRAWS, seed=1, progress=False).size)  # type: ignore[misc]
        found = {}
        for package, code in loops.items():
            loop = f"sum(sapply(d[-1], function(y) {{ e <- data.frame(y = y, t = d$t); {code} }}))"
            peer = in_r(package, loop, data[["t"]].join(series))
            found[package] = peer._replace(seconds=peer.seconds * DRAWS / TRIED)
        total = sum(refit.llf for refit in refits)
        report(f"Refits, counts from {least}", Result(ours.seconds, total), found, 0.01 * TRIED)


if __name__ == "__main__":
    main()
