import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.tools.numdiff import approx_hess
from support import ROOT, other

import countlib as cl

FLEXMIX = json.loads((ROOT / "tests/reference/mixtures.json").read_text(encoding="utf-8"))["fits"]


@pytest.mark.parametrize("case", FLEXMIX, ids=lambda case: f"{case['data']}-{case['components']}")
@pytest.mark.filterwarnings("ignore:No finite estimate")
def test_reaches_the_best_of_ten_flexmix_starts(case):
    fit = cl.Mixture(case["formula"], cl.datasets.load(case["data"]), case["components"]).fit()
    assert fit.llf > case["llf"] - 1e-4


def test_likelihood_errors_and_membership_match_a_direct_calculation():
    model = other("mixture")[0]
    fit, (x, y) = model.fit(), model._design.data.to_numpy().T

    def joint(p):
        weight = special.expit(p[4] + p[5] * x)
        means = np.exp([p[0] + p[1] * x, p[2] + p[3] * x])
        return [1 - weight, weight] * stats.poisson.pmf(y, means)

    p = fit.params.to_numpy()
    assert_allclose(fit.llf, np.log(joint(p).sum(axis=0)).sum())
    hessian = approx_hess(p, lambda p: np.log(joint(p).sum(axis=0)).sum())
    assert_allclose(fit.cov_params(), np.linalg.inv(-hessian), rtol=1e-3, atol=1e-7)
    assert_allclose(fit.membership().T, joint(p) / joint(p).sum(axis=0))


def test_components_come_in_one_order_whatever_the_seed():
    model = cl.Mixture("art ~ kid5 | ment", cl.datasets.load("biochemists"), 3)
    first, *rest = (model.fit(seed=seed) for seed in range(3))
    means = [part.mean().mean() for part in first.distribution().components]
    assert means == sorted(means)
    for fit in rest:
        assert_allclose(fit.params, first.params, atol=1e-4)


def test_each_component_can_have_its_own_formula():
    data = other("mixture")[0]._design.data
    fit = cl.Mixture("y ~ 1 | x | 1", data).fit()
    names = ["count1:Intercept", "count2:Intercept", "count2:x", "weight2:Intercept"]
    assert fit.params.index.tolist() == names
    assert (
        cl.Mixture("y ~ 1 | 1", data).fit().llf < fit.llf < cl.Mixture("y ~ x | 1", data).fit().llf
    )
    with pytest.raises(cl.DataError, match="one part for each"):
        cl.Mixture("y ~ x | x | x | x", data)


def test_one_component_is_the_plain_model():
    data = other("mixture")[0]._design.data
    one = cl.Mixture("y ~ x", data, 1, "negbin").fit()
    assert_allclose(one.params, cl.NegativeBinomial("y ~ x", data).fit().params, atol=1e-5)


def test_a_spare_component_is_reported():
    with pytest.warns(cl.FitWarning, match="coincide|is empty"):
        assert not cl.Mixture("y ~ 1", {"y": [2, 3, 3, 4] * 10}).fit().converged


def test_a_component_of_zeros_is_the_zero_inflated_model():
    data = {"y": [0] * 40 + [7, 8, 9, 10] * 10}
    with pytest.warns(cl.FitWarning, match="only zeros"):
        fit = cl.Mixture("y ~ 1", data).fit()
    assert_allclose(fit.llf, cl.ZeroInflated("y ~ 1", data).fit().llf, atol=1e-6)


def test_a_further_component_or_a_birth_process_is_tested_by_bootstrap():
    data = other("mixture", 80)[0]._design.data
    small = cl.Poisson("y ~ 1", data).fit()
    for large in (cl.Mixture("y ~ 1", data), cl.ExtendedPoisson("y ~ 1", data)):
        result = cl.diagnostics.lr_test(small, large._fit(), draws=19, seed=0)
        assert result.pvalue == 0.05
    with pytest.raises(cl.DataError, match="not nested"):
        cl.diagnostics.lr_test(
            cl.NegativeBinomial("y ~ x", data).fit(), cl.ExtendedPoisson("y ~ x", data)._fit()
        )
    fits = [cl.Mixture(f"y ~ x | {z}", data).fit() for z in ("1", "x")]
    assert cl.diagnostics.lr_test(*fits).reference == "chi-squared, 1 df"
