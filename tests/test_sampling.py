import json
import pickle
import warnings

import numpy as np
import pytest
from calibration import pvalues, ranks
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from support import MODELS, ROOT, other, simulated

import countlib as cl

JAGS = json.loads((ROOT / "tests/reference/posteriors.json").read_text(encoding="utf-8"))
BOATING = cl.datasets.load("boating")
FEW = {"y": [0, 0, 1, 1, 2, 3, 5, 9, 14]}
both_methods = pytest.mark.parametrize("method", ["hmc", "metropolis"])


def short(model, draws=150, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cl.FitWarning)
        return model.sample(draws, warmup=80, seed=0, **options)


def assert_agrees(posterior, names, mean, sd, mcse=0.0):
    """Within four Monte Carlo errors. That of a deviation allows a kurtosis of 9."""
    table = posterior.summary().loc[names]
    assert np.all(np.abs(table["mean"] - mean) < 4 * np.hypot(table["mcse"], mcse))
    assert np.all(np.abs(table["sd"] / sd - 1) < 4 * np.sqrt(2 / table["ess_bulk"]))


@pytest.mark.parametrize(
    ("method", "prior"), [("hmc", stats.lognorm(0.7, scale=2)), ("metropolis", stats.expon())]
)
def test_a_small_posterior_matches_quadrature(method, prior):
    level, log_alpha = np.meshgrid(np.linspace(-4, 7, 500), np.linspace(-9, 4, 500))
    alpha, y = np.exp(log_alpha), np.array(FEW["y"])[:, None, None]
    logs = stats.nbinom.logpmf(y, 1 / alpha, 1 / (1 + alpha * np.exp(level))).sum(axis=0)
    priors = {"count": stats.t(5, 1, 1), "alpha": prior}
    logs += priors["count"].logpdf(level) + priors["alpha"].logpdf(alpha) + log_alpha
    grid = np.array([level.ravel(), alpha.ravel()])
    weights = special.softmax(logs.ravel())
    mean = grid @ weights
    model = cl.NegativeBinomial("y ~ 1", FEW)
    posterior = model.sample(1500, priors=priors, method=method, seed=0)
    assert_agrees(posterior, model.param_names, mean, np.sqrt(grid**2 @ weights - mean**2))


@both_methods
@pytest.mark.parametrize(
    "prior", [stats.uniform(1.5, 0.4), stats.expon(1.3), stats.beta(2, 1, 0, 1.2)]
)
def test_a_bounded_prior_is_respected_without_divergences(method, prior):
    level = prior.ppf((np.arange(20_000) + 0.5) / 20_000)
    weights = special.softmax(sum(FEW["y"]) * level - len(FEW["y"]) * np.exp(level))
    mean = level @ weights
    posterior = short(cl.Poisson("y ~ 1", FEW), 400, priors={"count": prior}, method=method)
    assert posterior.divergences == 0
    assert_agrees(posterior, ["count:Intercept"], mean, np.sqrt(level**2 @ weights - mean**2))


@both_methods
@pytest.mark.parametrize("case", ["inflated", "double"])
def test_both_samplers_agree_with_jags(case, method):
    priors = {"coefficients": stats.norm(0, 2), "alpha": stats.expon()}
    if case == "inflated":
        model = cl.ZeroInflated("art ~ ment | 1", cl.datasets.load("biochemists")[::5], "negbin")
        names = ["alpha", "count:Intercept", "count:ment", "zero:Intercept"]
    else:
        model = cl.DoubleHurdle("trips ~ 1", BOATING, 8)
        priors |= {"tail_scale": stats.expon(scale=10), "tail_shape": stats.expon(scale=0.5)}
        names = ["alpha", "count:Intercept", "large:Intercept"]
        names += ["tail_scale", "tail_shape", "zero:Intercept"]
    posterior = short(model, 800, priors=priors, method=method)
    assert posterior.summary()["ess_bulk"].min() > 100
    assert_agrees(posterior, names, *(JAGS[case][key] for key in ("mean", "sd", "mcse")))


@pytest.mark.parametrize("case", ["negbin", "zip", "factor"])
def test_ranks_are_uniform(case):
    """`benchmarks/calibration_study.py` does this at length, for more models."""
    assert pvalues(ranks(case, 50, draws=20, warmup=20)).min().min() > 0.001


@pytest.mark.parametrize("kind", [*MODELS, "mixture", "inar", "lagged_negbin", "chain"])
def test_with_much_data_the_posterior_is_near_the_fit(kind):
    if kind == "chain":
        wet = cl.climate.wet_days(cl.datasets.load("seattle")["precip"])
        model = cl.MarkovChain("wet ~ lag(wet, 1) + season(1)", wet)
    else:
        model = MODELS[kind]("y ~ x", simulated(kind)) if kind in MODELS else other(kind, 300)[0]
    fit, posterior = model._fit(), short(model, 80)
    table = posterior.summary()
    assert np.all((table["mean"] - fit.params).abs() < table["sd"])
    assert_allclose([posterior.waic, posterior.dic], fit.aic, atol=3)
    assert posterior.simulate(3, seed=0).shape == (fit.nobs, 3)


def test_criteria_and_predictions_follow_their_definitions():
    model, y = cl.Poisson("y ~ 1", FEW), np.array(FEW["y"])
    posterior = short(model, 100)
    level = posterior.draws["count:Intercept"].reshape(-1, 1)
    logs = stats.poisson.logpmf(y, np.exp(level))
    waic = -2 * np.sum(np.log(np.exp(logs).mean(axis=0)) - logs.var(axis=0, ddof=1))
    dic = -4 * logs.sum(axis=1).mean() + 2 * stats.poisson.logpmf(y, np.exp(level.mean())).sum()
    assert_allclose([posterior.waic, posterior.dic], [waic, dic])
    assert_allclose(posterior.distribution().pmf(y), np.exp(logs).mean(axis=0))
    assert_allclose(posterior.predict({"x": [0]}), np.exp(level).mean())
    assert_allclose(
        posterior.exceedance(6).estimate, np.median(stats.poisson.sf(6, np.exp(level))), 0.02
    )
    rival = short(cl.NegativeBinomial("y ~ 1", FEW))
    assert cl.compare([posterior, rival]).index[0] == "Negative binomial"
    with pytest.raises(TypeError, match="or of posteriors"):
        cl.compare([posterior, model.fit()])


def test_default_priors_do_not_depend_on_units():
    data = simulated("zip", 60)
    small, large = (
        short(cl.ZeroInflated("y ~ x", d)) for d in (data, data.eval("x = 1000 * x + 2e4"))
    )
    assert_allclose(small.params["zero:x"], 1000 * large.params["zero:x"], rtol=0.15)
    assert "at the covariates' means" in small.priors["zero:Intercept"]


def test_a_seed_repeats_the_draws_and_a_posterior_pickles():
    first, second = (short(cl.Poisson("y ~ 1", FEW)) for _ in range(2))
    assert_array_equal(first.to_frame(), pickle.loads(pickle.dumps(second)).to_frame())


def test_poor_draws_are_reported():
    model = cl.Poisson("y ~ x", simulated("poisson").eval("x = x + 300"))
    with pytest.warns(cl.FitWarning) as caught:
        posterior = model.sample(100, method="metropolis", seed=0)
    assert [str(w.message)[:13] for w in caught] == ["R-hat is abov", "The effective"]
    assert "NOT CONVERGED" in repr(posterior)
    with pytest.warns(cl.FitWarning) as caught:
        cl.Poisson("y ~ 1", {"y": [0, 0, 1]}).sample(300, target_accept=0.3, seed=0)
    assert "diverged" in str(caught[0].message)


@pytest.mark.parametrize(
    ("priors", "error", "message"),
    [
        ({"alhpa": stats.expon()}, cl.DataError, "Did you mean 'alpha'"),
        ({"alpha": (0, 1)}, TypeError, "SciPy distribution"),
        ({"alpha": stats.poisson(1)}, TypeError, "continuous"),
        ({"alpha": stats.uniform(-3, 1)}, cl.DataError, "leave no room"),
    ],
)
def test_a_bad_prior_is_refused(priors, error, message):
    with pytest.raises(error, match=message):
        cl.NegativeBinomial("y ~ 1", FEW).sample(priors=priors)


def test_a_predictive_check_tells_a_poisson_from_a_negative_binomial():
    data = simulated("negbin")
    wrong, right = (short(make("y ~ x", data)) for make in (cl.Poisson, cl.NegativeBinomial))
    assert cl.diagnostics.predictive_check(wrong, np.var, seed=0).pvalue < 0.01
    check = cl.diagnostics.predictive_check(right, np.var, seed=0)
    assert 0.02 < check.pvalue < 0.98
    assert cl.plots.simulated(check).lines[0].get_xdata()[0] == np.var(data.y)
    assert_array_equal(cl.plots.trace(right, "alpha").lines[2].get_ydata(), right.draws["alpha"][2])
    assert_allclose(cl.plots.intervals(right).lines[0].get_xdata(), right.params)
    plt.close("all")


def test_arviz_reads_the_draws_and_finds_the_same_waic():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ArviZ announces its next version on import
        arviz = pytest.importorskip("arviz")
        posterior = short(cl.NegativeBinomial("y ~ x", simulated("negbin", 100)))
        converted = posterior.to_arviz()
        assert_allclose(
            arviz.waic(converted, scale="deviance").elpd_waic, posterior.waic, atol=0.05
        )
    assert_array_equal(converted.posterior["alpha"], posterior.draws["alpha"])


@pytest.mark.parametrize("kind", ["inar_negbin", "lagged_zip", "lagged_mixture"])
def test_each_path_of_a_lagged_model_follows_its_own_draw(kind):
    model, true = other(kind, 60)
    posterior = short(model, 10)
    other_params = true + (true.index == true.index[0])
    posterior._samples = np.array([true, other_params] * 1000)
    means = [model.simulate(p, 2000, seed=0).iloc[-1].mean() for p in (true, other_params)]
    assert_allclose(posterior.simulate(2000, seed=1).iloc[-1].mean(), np.mean(means), rtol=0.1)


def test_a_prior_that_ends_the_tail_still_finds_room():
    model = cl.DoubleHurdle("trips ~ 1", BOATING, 8)
    assert (
        short(model, 20, priors={"tail_shape": stats.uniform(-0.5, 0.4)}).params["tail_shape"]
        < -0.1
    )
