"""Regressions and a mixture on NMES1988, from the design and from a formula."""

from functools import partial
from typing import Any

import numpy as np
import peers
from race import best_time, in_python, in_r, report

import countlib as cl
from countlib.models.mixture_search import MixtureSearch

TERMS = "hospital + health + chronic + gender + school + insurance"
MODELS: dict[str, Any] = {
    "negbin": cl.NegativeBinomial,
    "hurdle": partial(cl.Hurdle, dist="negbin"),
    "zip": cl.ZeroInflated,
    "zinb": partial(cl.ZeroInflated, dist="negbin"),
}
SOLVERS = {method: {"method": method, "maxiter": 1000} for method in ("newton", "bfgs")}


def with_errors(model: Any, **options: Any) -> float:
    fit = model.fit(**options)
    fit.bse  # noqa: B018
    return float(fit.llf)


def from_formula(kind: str, data: Any) -> float:
    return with_errors(MODELS[kind](f"y ~ {TERMS}", data))


def mixture(data: Any, starts: int) -> float:
    return with_errors(cl.Mixture(f"y ~ {TERMS} | 1", data), starts=starts)


def main() -> None:
    data = cl.datasets.load("nmes1988").rename(columns={"visits": "y"})
    y, x = data["y"].to_numpy(), cl.Poisson(f"y ~ {TERMS}", data)._design.matrices["count"].values
    x = np.ascontiguousarray(x)
    for kind, make in MODELS.items():
        design, formula = {}, {}
        for name, options in SOLVERS.items():
            label = f"statsmodels ({name})"
            design[label] = in_python("statsmodels.api", peers.statsmodels, kind, y, x, x, options)
            formula[label] = in_python(
                "statsmodels.api", peers.statsmodels_formula, kind, f"y ~ {TERMS}", data, options
            )
        for package in peers.R_CALLS[kind]:
            ready = f"X <- model.matrix(~ {TERMS}, d)[, -1]"
            design[package] = in_r(package, peers.r_fit(kind, package, "X", "X"), data, ready)
            formula[package] = in_r(package, peers.r_fit(kind, package, TERMS, TERMS), data)
        ours = best_time(partial(with_errors, make(f"y ~ {TERMS}", data)))
        report(f"{kind}, from the design", ours, design)
        report(f"{kind}, from a formula", best_time(partial(from_formula, kind, data)), formula)
    search = MixtureSearch(
        cl.Mixture(f"y ~ {TERMS} | 1", data).fit()._estimate.maxima[0].likelihood, y, [0, 0]
    )
    for starts in (1, 10):
        # flexmix starts from the same splits of the rows as countlib.
        splits = search._splits(starts, np.random.default_rng(0))
        given = data.assign(
            **{f"start{i}": 1 + split.argmax(axis=0) for i, split in enumerate(splits)}
        )
        call = f"flexmix(y ~ {TERMS}, data = d, cluster = start, "
        call += "model = FLXMRglm(family = 'poisson'), control = list(tolerance = 1e-8))"
        loop = f"max(sapply(d[grep('start', names(d))], function(start) logLik({call})))"
        peer = in_r("flexmix", loop, given)
        ours = best_time(partial(mixture, data, starts))
        report(f"Two Poissons from {starts} starts", ours, {"flexmix (no errors)": peer})


if __name__ == "__main__":
    main()
