"""Effective draws a second for the dynamic factor model, beside JAGS and NumPyro.

Run from the project's root: python benchmarks/dynamic_factor.py [counts.csv]

Without a file (month, y1, y2, temp1, temp2), the data are simulated from Table 2 of Monteiro,
Pereira and Scotto. All three samplers get that paper's priors, and one core. Times include warm-up
and compiling. The rate is that of the worst parameter.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from race import has_r
from threadpoolctl import threadpool_limits

import countlib as cl
from countlib.inference.sampling.checks import summarise_draws
from countlib.models.factors.marginal import Laplace

FORMULAS = [f"y{j} ~ 0 + C(month) + temp{j}" for j in (1, 2)]
TABLE_2 = [
    *(0.07134, 0.9322, 1.712, 1.64, 1.997, 3.344, 4.096, 4.239, 3.842, 2.269, -0.4684, -1.124),
    -0.0499,
    *(0.8402, 2.076, 2.191, 2.151, 3.37, 4.786, 5.446, 5.337, 4.403, 2.947, 0.3264, -0.09631),
    *(-0.1019, 0.9455, 0.8247, 0.8585),
]
JAGS = """
suppressMessages(library(rjags)); load.module("glm", quiet = TRUE)
d <- read.csv("counts.csv")
code <- "model {
  z[1] ~ dnorm(0, tau * (1 - phi^2))
  for (t in 2:n) { z[t] ~ dnorm(phi * z[t - 1], tau) }
  for (t in 1:n) {
    y1[t] ~ dpois(exp(b[month[t]] + b[13] * temp1[t] + z[t]))
    y2[t] ~ dpois(exp(b[13 + month[t]] + b[26] * temp2[t] + loading * z[t]))
  }
  for (i in 1:26) { b[i] ~ dnorm(0, 1e-4) }
  loading ~ dnorm(0, 1e-4); phi ~ dunif(-1, 1); tau ~ dgamma(0.001, 0.001); sigma <- 1 / sqrt(tau)
}"
inits <- lapply(1:4, function(i) list(loading = 1, phi = 0.5, tau = 1, .RNG.seed = i,
                                      .RNG.name = "base::Mersenne-Twister"))
model <- jags.model(textConnection(code), c(d, n = nrow(d)), inits, 4, 1000, quiet = TRUE)
update(model, 1000, progress.bar = "none")
draws <- coda.samples(model, c("b", "loading", "phi", "sigma"), 8000, progress.bar = "none")
write.csv(as.matrix(draws), "draws.csv", row.names = FALSE)
"""


def simulated(length: int) -> pd.DataFrame:
    rng, month = np.random.default_rng(0), np.arange(length) % 12 + 1
    usual = 15 - 5 * np.cos(2 * np.pi * (month - 1.5) / 12)
    data = pd.DataFrame({f"temp{j}": usual + rng.normal(size=length) for j in (1, 2)})
    data["month"] = month
    return data.join(cl.DynamicFactor([f[2:] for f in FORMULAS], data).simulate(TABLE_2, seed=rng))


def with_countlib(data: pd.DataFrame) -> Any:
    posterior = cl.DynamicFactor(FORMULAS, data).sample(priors="monteiro", seed=0, progress=False)
    return np.stack(list(posterior.draws.values()), axis=-1)


def with_jags(data: pd.DataFrame) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "counts.csv"), index=False)
        Path(folder, "run.R").write_text(JAGS, encoding="utf-8")
        subprocess.run(["Rscript", "run.R"], cwd=folder, check=True)
        return pd.read_csv(Path(folder, "draws.csv")).to_numpy().reshape(4, -1, len(TABLE_2))


def with_numpyro(data: pd.DataFrame) -> Any:
    import jax  # noqa: PLC0415 (optional)
    import numpyro  # noqa: PLC0415
    from numpyro import distributions as dist  # noqa: PLC0415

    numpyro.enable_x64()
    month = data["month"].to_numpy() - 1

    def model() -> None:
        b = numpyro.sample("b", dist.Normal(0, 100).expand([2, 13]))
        loading = numpyro.sample("loading", dist.Normal(0, 100))
        phi = numpyro.sample("phi", dist.Uniform(-1, 1))
        sigma = numpyro.sample("tau", dist.Gamma(0.001, 0.001)) ** -0.5
        z = numpyro.sample("z", dist.ImproperUniform(dist.constraints.real, (), (len(data),)))
        numpyro.factor("first", dist.Normal(0, sigma / (1 - phi**2) ** 0.5).log_prob(z[0]))
        numpyro.factor("rest", dist.Normal(phi * z[:-1], sigma).log_prob(z[1:]).sum())
        for j, effect in enumerate([z, loading * z]):
            eta = b[j, month] + b[j, 12] * data[f"temp{j + 1}"].to_numpy() + effect
            numpyro.sample(
                f"y{j}", dist.Poisson(jax.numpy.exp(eta)), obs=data[f"y{j + 1}"].to_numpy()
            )

    start = {
        "b": np.zeros((2, 13)),
        "loading": 1.0,
        "phi": 0.5,
        "tau": 1.0,
        "z": np.zeros(len(data)),
    }
    kernel = numpyro.infer.NUTS(model, init_strategy=numpyro.infer.init_to_value(values=start))
    run = numpyro.infer.MCMC(
        kernel,
        num_warmup=500,
        num_samples=1000,
        num_chains=4,
        chain_method="vectorized",
        progress_bar=False,
    )
    run.run(jax.random.PRNGKey(0))
    draws = run.get_samples(group_by_chain=True)
    return np.dstack(
        [draws["b"].reshape(4, -1, 26), draws["loading"], draws["phi"], draws["tau"] ** -0.5]
    )


def race(data: pd.DataFrame) -> None:
    samplers = {"countlib": (with_countlib, True), "JAGS": (with_jags, has_r("rjags"))}
    samplers["NumPyro"] = (with_numpyro, bool(find_spec("numpyro")))
    tables, rates = {}, {}
    for name, (sampler, installed) in samplers.items():
        if not installed:
            print(f"{name}: not installed")
            continue
        began = time.perf_counter()
        draws = sampler(data)
        seconds = time.perf_counter() - began
        table = tables[name] = summarise_draws({str(j): draws[..., j] for j in range(29)}, 0.95)
        ours, rates[name] = tables["countlib"], table["ess_bulk"].min() / seconds
        gap = ((table["mean"] - ours["mean"]) / np.hypot(table["mcse"], ours["mcse"])).abs().max()
        print(
            f"{name}: {seconds:.1f} s, ESS {table['ess_bulk'].min():.0f}, "
            f"R-hat {table['r_hat'].max():.3f}, "
            f"{rates[name]:.1f} a second (countlib {rates['countlib'] / rates[name]:.0f}x); "
            f"means within {gap:.1f} Monte Carlo errors",
            flush=True,
        )


def scaling() -> None:
    for length in (276, 2760, 27_600):
        likelihood = Laplace(cl.DynamicFactor(FORMULAS, simulated(length))._panel)
        theta = likelihood.coordinates(np.array(TABLE_2))
        stand_ins, times = likelihood.stand_ins(theta), []
        positions = np.tile(np.append(theta, np.ones(length)), (4, 1))
        for _ in range(30):
            began = time.perf_counter()
            likelihood.joint(positions, stand_ins)
            times.append(time.perf_counter() - began)
        tracemalloc.start()
        likelihood.joint(positions, stand_ins)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"{length} months: {1e3 * np.median(times):.2f} ms a gradient of 4 chains, "
            f"{peak / length:.0f} bytes a month"
        )


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    threadpool_limits(1)
    scaling()
    race(pd.read_csv(sys.argv[1]) if sys.argv[1:] else simulated(276))
