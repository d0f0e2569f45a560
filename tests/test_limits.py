"""Other kinds of table, and requests too large to try."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import MODELS, OTHERS, other, simulated

import countlib as cl

POLIO = cl.datasets.load("polio")
MANY = pd.DataFrame({"y": np.arange(100_000) % 3, "id": np.arange(100_000)})
WET = cl.datasets.load("city_rain")["auckland"].rename("wet")
ALL_LAGS = " * ".join(f"lag(wet, {k})" for k in range(1, 41))


@pytest.mark.filterwarnings("ignore::countlib.DataWarning")
def test_every_kind_of_table_gives_the_same_fit():
    rows = np.arange(len(POLIO))
    columns = {
        "date": POLIO.index.to_numpy(),
        "new cases": POLIO["cases"].to_numpy(),
        "été": [None if row == 5 else bool(row % 12 > 5) for row in rows],
        "n": [None if row == 9 else int(row % 7) for row in rows],
        "kind": np.array(["a", "b", "c"])[rows % 3],
    }
    polar = pl.DataFrame(columns).with_columns(pl.col("date").cast(pl.Date))
    tables = [columns, pd.DataFrame(columns).convert_dtypes(), polar, polar.lazy()]
    tables.append(polar.with_columns(pl.col("kind").cast(pl.Enum(["a", "b", "c"]))))
    formula = "`new cases` ~ été + n + kind + np.log1p(lag(`new cases`, 1))"
    plain = cl.Poisson(formula, pd.DataFrame(columns).astype({"été": float, "n": float})).fit()
    for table in tables:
        fit = cl.Poisson(formula, table).fit()
        pd.testing.assert_series_equal(fit.params, plain.params)
        np.testing.assert_allclose(fit.predict(table), plain.predict(pd.DataFrame(columns)))


@pytest.mark.filterwarnings("ignore::countlib.FitWarning")
@pytest.mark.parametrize("kind", [*MODELS, *OTHERS])
def test_a_fit_survives_pickling(kind):
    model = other(kind, 80)[0] if kind in OTHERS else MODELS[kind]("y ~ scale(x)", simulated(kind))
    fit = model.fit()
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.bse.equals(fit.bse) and copy.predict().equals(fit.predict())


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (lambda: cl.Poisson("y ~ C(id)", MANY), "'C\\(id\\)' alone has 99,999"),
        (lambda: cl.Poisson("y ~ .", MANY.astype({"id": "category"})), "limit is 5,000"),
        (lambda: cl.Poisson("y ~ C(id % 300):C(id % 301)", MANY), "limit is 5,000"),
        (lambda: cl.Poisson("y ~ bs(id, df=90000)", MANY), "limit is 5,000"),
        (lambda: cl.Poisson("y ~ C(id % 4000)", pd.concat([MANY] * 3)), "GB of memory"),
        (lambda: cl.MarkovChain("wet ~ full_lags(wet, 40)", WET), "at most 10"),
        (lambda: cl.MarkovChain(f"wet ~ {ALL_LAGS}", WET), "over 5,000 terms"),
        (lambda: cl.MarkovChain("wet ~ lags(wet, 40)**40", WET), "over 5,000 terms"),
        (lambda: cl.Poisson("cases ~ 1", POLIO).fit().simulate(10**9), "GB of memory"),
        (lambda: cl.Poisson("cases ~ 1", POLIO).fit().bootstrap(draws=10**9), "limit is"),
        (lambda: cl.Poisson("cases ~ 1", POLIO).sample(10**9), "limit is"),
        (lambda: cl.Mixture("cases ~ 1", POLIO, components=10**6), "limit is 100"),
    ],
)
def test_an_absurd_size_is_refused(request_, cause):
    with pytest.raises(cl.DataError, match=cause):
        request_()
