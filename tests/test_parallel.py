"""Many fits at once: by group, by draw, on joblib's workers and on a Dask cluster."""

import os

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from support import MODELS, simulated, truth

import countlib as cl
from countlib.inference import likelihood

MEASLES = cl.datasets.load("measles")
POLIO = cl.datasets.load("polio")
LAGGED = "cases ~ np.log1p(lag(cases, 1))"


def everything(**options):
    fit = cl.NegativeBinomial(LAGGED, POLIO).fit()
    hurdle = MODELS["gap_negbin"]("~ x", simulated("gap_negbin"))
    with pytest.warns(cl.FitWarning, match="Of 16 groups"):
        fits = cl.fit_many(LAGGED, MEASLES, "state", cl.NegativeBinomial, **options)
    return [
        fits.params,
        fits.summary(),
        fit.bootstrap(lambda refit: refit.bse, 30, seed=1, **options),
        cl.diagnostics.simulation_study(hurdle, truth("gap_negbin"), 20, seed=1, **options),
        pd.DataFrame(cl.diagnostics.goodness_of_fit(fit, draws=20, seed=1, **options).simulated),
    ]


def test_each_group_gets_its_own_fit_and_a_failure_costs_only_its_own():
    with pytest.warns(cl.FitWarning, match=r"1 could not be fitted.*Saarland"):
        fits = cl.fit_many("cases ~ season(1)", MEASLES, "state", cov_type="hac")
    alone = cl.Poisson("cases ~ season(1)", MEASLES.query("state == 'Hesse'")).fit("hac")
    assert fits["Hesse"].params.equals(alone.params)
    assert_allclose(fits.bse.loc["Hesse"], alone.bse)
    assert len(fits) == 15 and "only zeros" in fits.failures["Saarland"]
    assert fits.params.loc["Saarland"].isna().all() and not fits.summary().converged["Saarland"]
    with pytest.raises(cl.DataError, match=r"No group.*Did you mean 'cases'"):
        cl.fit_many("casse ~ 1", MEASLES, "state")
    with pytest.raises(cl.DataError, match="needs a group"):
        cl.fit_many("y ~ 1", {"y": [1, 2], "g": ["a", None]}, "g")
    table = {"y": [1, 2, 3, 5], "g": list("aabb"), "h": [0] * 4}
    assert_allclose(cl.fit_many("y ~ .", table, ["g", "h"]).params.loc[("b", 0)], np.log(4))


def test_the_numbers_do_not_depend_on_the_workers():
    for alone, together in zip(everything(), everything(n_jobs=2), strict=True):
        assert_frame_equal(alone, together, check_exact=True)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_gives_the_same_numbers_though_a_worker_is_killed(tmp_path):
    from distributed import Client, LocalCluster  # noqa: PLC0415 (slow to import)

    fit, here, mark = cl.Poisson(LAGGED, POLIO).fit(), os.getpid(), tmp_path / "killed"
    expected = fit.bootstrap(draws=120, seed=1)
    midway = expected.iloc[60, 0]

    def fatal_once(refit):
        if refit.params.iloc[0] == midway and os.getpid() != here and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), 9)
        return refit.params

    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        found, others = fit.bootstrap(fatal_once, 120, seed=1), everything()
    assert mark.exists()
    for alone, together in zip([expected, *everything()], [found, *others], strict=True):
        assert_frame_equal(alone, together, check_exact=True)


def test_a_simulation_study_matches_the_poissons_known_spread():
    model = cl.Poisson("~ 1", pd.DataFrame(index=range(50)))
    found = cl.diagnostics.simulation_study(model, [np.log(8)], 400, seed=0).iloc[0]
    assert_allclose(found[["sd", "se"]], 1 / np.sqrt(50 * 8), rtol=0.12)
    assert abs(found["coverage"] - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 400)


@pytest.mark.parametrize("kind", ["poisson", "gap_negbin", "zinb"])
def test_a_long_table_in_blocks_gives_the_same_fit(kind, monkeypatch):
    model = MODELS[kind]("y ~ x", simulated(kind), offset=np.linspace(0, 0.3, 400))
    whole = model.fit()
    monkeypatch.setattr(likelihood, "_BLOCK_ROWS", 64)
    assert_allclose(model.fit().cov_params(), whole.cov_params(), rtol=1e-7, atol=1e-12)
    assert_allclose(model.fit().params, whole.params, rtol=1e-8)
