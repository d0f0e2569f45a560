import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from statsmodels.tools.numdiff import approx_hess3
from support import MODELS, every_model, simulated, truth

import countlib as cl


def gap_loglike(params, data):
    """The hurdle from 6, straight from its definition."""
    b0, b1, g0, g1, alpha = params
    mu, p_zero = np.exp(b0 + b1 * data.x), special.expit(g0 + g1 * data.x)
    count = stats.nbinom(1 / alpha, 1 / (1 + alpha * mu))
    positive = (1 - p_zero) * count.pmf(data.y) / count.sf(5)
    return np.log(np.where(data.y == 0, p_zero, positive)).sum()


def test_gap_hurdle_matches_a_brute_force_fit():
    data = simulated("gap_negbin")
    fit = MODELS["gap_negbin"]("y ~ x", data).fit()
    brute = optimize.minimize(
        lambda p: -gap_loglike([*p[:4], np.exp(p[4])], data),
        [1, 0, 0, 0, 0],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-10, "maxfev": 5000},
    )
    params = np.append(brute.x[:4], np.exp(brute.x[4]))
    assert_allclose(fit.llf, -brute.fun, atol=1e-7, rtol=0)
    assert_allclose(fit.params, params, rtol=1e-4)
    information = -approx_hess3(params, gap_loglike, args=(data,))
    assert_allclose(fit.cov_params(), np.linalg.inv(information), rtol=1e-3, atol=1e-7)


def test_profile_matches_a_brute_force_profile():
    data = simulated("gap_negbin")
    fit = MODELS["gap_negbin"]("y ~ x", data).fit()
    for name in ["count:x", "alpha"]:
        for end in fit.conf_int(method="profile", names=[name]).iloc[0]:
            position = fit.params.index.get_loc(name)
            brute = optimize.minimize(
                lambda rest, i=position, v=end: -gap_loglike(np.insert(rest, i, v), data),
                fit.params.drop(name),
                method="Nelder-Mead",
            )
            assert_allclose(fit.llf + brute.fun, 1.92073, atol=1e-3)
            assert_allclose(fit.profile(name, [end]), -brute.fun, atol=1e-3)


@every_model
def test_intervals_cover_about_95_percent(kind):
    true = truth(kind)
    model = MODELS[kind]("y ~ x", simulated(kind, 500))
    fits = [each._fit() for each in model._replicates(true, [np.random.default_rng(1)] * 300)]
    bounds = [fit.conf_int() for fit in fits]
    coverage = pd.DataFrame([(b[0] <= true) & (true <= b[1]) for b in bounds]).mean()
    if kind == "gap_negbin":
        # Truncation skews the likelihood of the intercept. Its Wald interval covers only about
        # 89% here, which is why the manual asks for the profile interval.
        name = "count:Intercept"
        drops = [fit.llf - fit.profile(name, [true[name]]).item() for fit in fits]
        coverage[name] = np.mean(np.array(drops) < 1.92073)
    # 3.5 standard errors of a proportion of 0.95 in 300 draws.
    assert_allclose(coverage, 0.95, atol=0.044)


@every_model
def test_the_fit_and_its_distribution_agree(kind):
    fit = MODELS[kind]("y ~ x", simulated(kind, 100)).fit()
    assert_allclose(fit.model.loglike(fit.params), fit.llf, rtol=1e-12)
    counts = np.arange(400)
    table = fit.distribution().pmf(counts[:, None])
    assert_allclose(table.sum(axis=0), 1, rtol=1e-9)
    assert_allclose(fit.predict(), counts @ table, rtol=1e-8)
    assert_allclose(fit.bic - fit.aic, len(fit.params) * (np.log(100) - 2))


@every_model
@pytest.mark.parametrize(
    ("centre", "spread"), [(1975, 25), (45_000, 12_000), (1.7e9, 1e4), (0, 1e-9)]
)
def test_raw_covariates_give_the_scaled_fit(kind, centre, spread):
    data = simulated(kind)
    scaled = MODELS[kind]("y ~ x", data).fit()
    raw = MODELS[kind]("y ~ x", data.assign(x=centre + spread * data.x)).fit()
    slopes = [name for name in raw.params.index if name.endswith(":x")]
    assert raw.converged
    assert np.isfinite(raw.bse).all()
    assert_allclose(raw.llf, scaled.llf, atol=1e-7, rtol=0)
    assert_allclose(raw.params[slopes] * spread, scaled.params[slopes], rtol=1e-5)
    assert_allclose(raw.bse[slopes] * spread, scaled.bse[slopes], rtol=1e-5)


def test_powers_of_integer_years_neither_overflow_nor_look_collinear():
    data = simulated("poisson").assign(year=lambda d: (1975 + 25 * d.x).round().astype("int32"))
    raw = cl.Poisson("y ~ year + I(year**2) + I(year**3)", data).fit()
    assert_allclose(raw.llf, cl.Poisson("y ~ poly(year, 3)", data).fit().llf, atol=1e-6, rtol=0)


@every_model
def test_weights_equal_repeated_rows(kind):
    data = simulated(kind).assign(w=np.arange(400) % 4, group=np.arange(400) % 23)
    weighted = MODELS[kind]("y ~ x", data, weights="w")
    repeated = MODELS[kind]("y ~ x", data.loc[data.index.repeat(data.w)])
    for options in [{}, {"cov_type": "sandwich"}, {"cov_type": "cluster", "groups": "group"}]:
        a, b = weighted.fit(**options), repeated.fit(**options)
        assert_allclose([a.llf, a.bic, a.nobs], [b.llf, b.bic, b.nobs])
        assert_allclose(a.params, b.params, rtol=1e-5)
        assert_allclose(a.cov_params(), b.cov_params(), rtol=1e-4, atol=1e-9)


@every_model
def test_exposure_is_an_offset_on_the_count_part(kind):
    data = simulated(kind).assign(t=lambda d: 50 * np.exp(0.3 * d.x))
    plain = MODELS[kind]("y ~ x", data).fit()
    exposed = MODELS[kind]("y ~ x", data, exposure="t").fit()
    offset = MODELS[kind]("y ~ x", data, offset=np.log(data.t.to_numpy())).fit()
    shift = pd.Series({"count:Intercept": np.log(50), "count:x": 0.3})
    expected = plain.params.sub(shift, fill_value=0)[plain.params.index]
    assert_allclose(exposed.params, expected, atol=1e-5)
    assert_allclose(offset.params, expected, atol=1e-5)
    assert_allclose(exposed.predict(data[:3]), plain.predict()[:3], rtol=1e-5)
    assert_allclose(offset.predict(data[:3], offset=np.log(data.t)), plain.predict()[:3], rtol=1e-5)
    with pytest.raises(cl.DataError, match="offset="):
        offset.predict(data)


@pytest.mark.parametrize("kind", ["poisson", "negbin", "zinb", "gap_negbin"])
def test_counts_of_a_million(kind):
    data = pd.DataFrame({"x": np.linspace(-1, 1, 300)})
    true = truth(kind).mask(lambda p: p.index == "count:Intercept", np.log(1e6))
    data["y"] = MODELS[kind]("~ x", data).simulate(true, seed=0)
    fit = MODELS[kind]("y ~ x", data).fit()
    assert fit.converged
    assert (np.abs(fit.params - true) < 4 * fit.bse).all()


def test_zero_coefficients_are_log_odds_of_a_zero_and_the_summary_says_so():
    fit = cl.Hurdle("y ~ 1", {"y": [0, 0, 0, 0, 0, 0, 2, 3]}).fit()
    assert_allclose(fit.params["zero:Intercept"], np.log(3), rtol=1e-6)
    assert "log-odds of a zero" in fit.summary()
    assert "<table" in fit._repr_html_()


def test_a_model_runs_at_given_parameters_without_a_response():
    model = cl.Hurdle("~ t | 1", {"t": [0, 1]}, min_count=6)
    params = {"count:Intercept": 1, "count:t": 0.5, "zero:Intercept": 0}
    mu = np.exp([1, 1.5])
    expected = 0.5 * stats.poisson.pmf(7, mu) / stats.poisson.sf(5, mu)
    assert_allclose(model.distribution(params).pmf(7), expected)
    assert model.simulate(params, 5, seed=3).equals(model.simulate(params, 5, seed=3))
    with pytest.raises(cl.DataError, match="no response"):
        model.fit()
    with pytest.raises(cl.DataError, match=r"Missing: count:t.*Unknown: t"):
        model.distribution({"count:Intercept": 1, "t": 0.5, "zero:Intercept": 0})


@every_model
def test_a_fit_survives_pickling(kind):
    data = simulated(kind).assign(g=list("ab") * 200)
    fit = MODELS[kind]("y ~ center(x) + g", data).fit()
    assert pickle.loads(pickle.dumps(fit)).predict(data[:4]).equals(fit.predict(data[:4]))


def test_hac_does_not_join_rows_across_a_gap():
    data = simulated("negbin", 60).set_axis(pd.date_range("2000", periods=60))
    apart = data.set_axis(data.index[0] + pd.to_timedelta(np.cumsum([1, 4] * 30), "D"))
    # Only the pairs one day apart are joined, however much further the gaps stretch.
    further = data.set_axis(data.index[0] + pd.to_timedelta(np.cumsum([1, 9] * 30), "D"))
    near, far, joined = (
        cl.Poisson("y ~ x", table).fit("hac", maxlags=2).bse for table in (apart, further, data)
    )
    assert_allclose(near, far)
    assert not np.allclose(near, joined, rtol=1e-3)
    shuffled = cl.Poisson("y ~ x", data.sample(frac=1, random_state=0)).fit("hac")
    assert_allclose(shuffled.bse, cl.Poisson("y ~ x", data).fit("hac").bse, rtol=1e-6)


def test_options_that_would_be_ignored_are_refused():
    model = cl.Poisson("y ~ x", simulated("poisson"))
    for options in [{"groups": "x"}, {"cov_type": "cluster"}, {"maxlags": 2}, {"cov_type": "HC9"}]:
        with pytest.raises(ValueError, match="cov_type"):
            model.fit(**options)
    with pytest.raises(ValueError, match="sandwich"):
        model.fit("sandwich").conf_int(method="profile")


@pytest.mark.parametrize("method", ["wald", "profile"])
def test_the_table_of_estimates_has_the_exact_interval_of_a_poisson_mean(method):
    table = cl.Poisson("y ~ 1", {"y": [2, 3, 4, 7]}).fit().estimates(0.1, method=method)
    estimate, *ends = table.loc["count:Intercept", ["estimate", "lower", "upper"]]
    assert_allclose(estimate, np.log(4))
    moves = np.array(ends) - estimate
    deviances = 16 * moves**2 if method == "wald" else 32 * (np.expm1(moves) - moves)
    assert moves[0] < 0 < moves[1]
    assert_allclose(deviances, 2.705543, rtol=1e-4)
