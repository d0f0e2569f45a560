"""R's answers are stored in reference/regression.json, by reference/regression.R."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import MODELS, ROOT

import countlib as cl

R = json.loads((ROOT / "tests/reference/regression.json").read_text(encoding="utf-8"))
pytestmark = pytest.mark.parametrize("name", ["nmes1988", "biochemists"])


def model(name, kind):
    return MODELS[kind](R[name]["models"][kind]["formula"], cl.datasets.load(name))


@pytest.mark.parametrize("kind", R["nmes1988"]["models"])
def test_fit(name, kind):
    fit, expected = model(name, kind).fit(), R[name]["models"][kind]
    assert fit.converged
    assert_allclose(fit.llf, expected["llf"], atol=1e-4, rtol=0)
    assert_allclose(fit.params, expected["params"], rtol=1e-3)
    assert_allclose(fit.bse, expected["bse"], rtol=1e-3)
    assert_allclose(fit.predict()[:5], expected["mean"], rtol=1e-5)


def test_robust_errors(name):
    poisson = model(name, "poisson")
    groups = np.arange(1, len(poisson.observed) + 1) % 37
    assert_allclose(poisson.fit("sandwich").bse, R[name]["sandwich"], rtol=1e-6)
    assert_allclose(poisson.fit("hac", maxlags=4).bse, R[name]["hac"], rtol=1e-6)
    assert_allclose(poisson.fit("cluster", groups=groups).bse, R[name]["cluster"], rtol=1e-6)
    hurdle = model(name, "hurdle_poisson").fit("sandwich")
    assert_allclose(hurdle.bse, R[name]["hurdle_sandwich"], rtol=1e-3)


def test_profile_intervals(name):
    fit = model(name, "poisson").fit()
    gap = fit.conf_int(method="profile").to_numpy() - R[name]["profile"]
    assert np.abs(gap / fit.bse.to_numpy()[:, None]).max() < 1e-3


def test_dispersion_and_ljung_box(name):
    fit = model(name, "poisson").fit()
    statistics = [cl.diagnostics.dispersion_test(fit, power=p).statistic for p in (1, 2)]
    assert_allclose(statistics, R[name]["dispersion"], rtol=1e-6)
    box = cl.diagnostics.ljung_box(fit.model.observed, 7)
    assert_allclose([box.statistic, box.pvalue], R[name]["ljung_box"], rtol=1e-8, atol=1e-15)
