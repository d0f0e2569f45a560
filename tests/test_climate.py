import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from support import outside

import countlib as cl


def record(*warm):
    """A constant record for 1961-1996, warmer from each first date to each last."""
    tmax = pd.Series(10.0, index=pd.date_range("1961-01-01", "1996-12-31"))
    for first, last in warm:
        tmax[first:last] = 11.0
    return tmax


def test_sydney_matches_climpact():
    names = ["year", "month", "day", "rain", "tmax", "tmin"]
    path = outside("wsdi/sydney_observatory_hill_1936-2015.txt")
    days = pd.read_csv(path, sep="\t", names=names, na_values=-99.9)
    tmax = days.set_index(pd.to_datetime(days[names[:3]])).tmax
    path = outside("wsdi/sydney_wsdi_ANN.csv")
    known = pd.read_csv(path, skiprows=7, index_col=0, skipinitialspace=True, na_values=-99.9).wsdi
    assert known.count() == 79
    assert_array_equal(cl.wsdi(tmax, base=(1971, 2000))[known.index], known)
    thresholds = pd.read_csv(outside("wsdi/sydney_thres.csv"), skipinitialspace=True).tmax_q90
    assert_allclose(cl.climate.warm_threshold(tmax, (1971, 2000)).loc["2001"], thresholds)


def test_only_runs_of_six_strictly_warmer_days_count():
    tmax = record(
        ("1992-05-01", "1992-05-05"), ("1993-05-01", "1993-05-06"), ("1993-07-01", "1993-07-08")
    )
    index = cl.wsdi(tmax)
    assert index[index > 0].to_dict() == {1993: 14}
    assert cl.climate.warm_spells(tmax).length.tolist() == [6, 8]


def test_a_leap_day_counts_in_a_spell_but_not_in_the_percentile():
    tmax = record(("1992-02-26", "1992-03-02"))
    assert cl.wsdi(tmax)[1992] == 6
    clemson = cl.datasets.load("clemson").tmax
    threshold = cl.climate.warm_threshold(clemson)
    assert threshold["1992-02-29"] == threshold["1991-02-28"]
    assert threshold["1992-03-01"] == threshold["1991-03-01"]
    hot = clemson.mask((clemson.index.month == 2) & (clemson.index.day == 29), 60)
    assert cl.climate.warm_threshold(hot).equals(threshold)


def test_the_window_wraps_at_new_year_inside_the_base_years():
    def raised(first, last):
        threshold = cl.climate.warm_threshold(record((first, last)), (1970, 1971)).loc["1995"]
        return threshold.index[threshold > 10].strftime("%m-%d").tolist()

    assert raised("1969-12-30", "1969-12-31") == raised("1972-01-01", "1972-01-02") == []
    assert raised("1971-12-31", "1971-12-31") == ["01-01", "01-02", "12-29", "12-30", "12-31"]


def test_spells_cross_new_year_only_on_request():
    tmax = record(("1992-12-29", "1993-01-04"))
    assert cl.wsdi(tmax).loc[1992:1993].tolist() == [0, 0]
    assert cl.wsdi(tmax, span_years=True).loc[1992:1993].tolist() == [3, 4]


def test_missing_days_break_spells_and_void_years():
    tmax = record(("1992-05-01", "1992-05-10")).drop(pd.Timestamp("1992-05-05"))
    tmax["1993-03-01":"1993-03-03"] = tmax["1994-03-01":"1994-03-04"] = np.nan
    tmax[(tmax.index.year == 1995) & (tmax.index.day <= 2)] = np.nan
    assert_array_equal(cl.wsdi(tmax[:"1996-06"]).loc[1992:], [0, 0, np.nan, np.nan, np.nan])
    assert cl.wsdi(tmax, max_missing=24, max_missing_month=4).notna().all()


def test_units_order_and_kind_of_index_do_not_matter():
    tmax = cl.datasets.load("clemson").tmax
    expected = cl.wsdi(tmax)
    for other in [
        tmax * 1.8 + 32,
        tmax.dropna()[::-1],
        tmax.to_period("D"),
        tmax.shift(freq="9h").tz_localize("America/New_York"),
        tmax.set_axis(tmax.index.date),
    ]:
        assert cl.wsdi(other).equals(expected)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.reset_index(drop=True), "indexed by date"),
        (lambda t: t.to_frame(), "Series"),
        (lambda t: pd.concat([t, t[5:6]]), "1961-01-06"),
        (lambda t: t.mask(t.index == "1970-01-02", -99.9), "1970-01-02.*missing"),
        (lambda t: t["1992":], "base period.*1992 to 1996"),
    ],
)
def test_a_bad_record_is_explained(spoil, message):
    with pytest.raises(cl.DataError, match=message):
        cl.wsdi(spoil(record()))


def test_a_thin_base_period_warns():
    with pytest.warns(cl.DataWarning, match="33% of the base period"):
        cl.wsdi(record()["1981":])


def test_dry_spells_stop_at_gaps_and_wet_days_keep_them():
    rain = pd.Series(
        [0, 2, 0, 0.2, 3, 0, np.nan, 0, 5], index=pd.date_range("2000-02-24", periods=9)
    )
    spells = cl.climate.dry_spells(cl.climate.wet_days(rain.dropna(), above=0.2))
    assert spells.length.tolist() == [1, 2, 1, 1]
    assert spells.complete.tolist() == [False, True, False, False]
    assert spells.start[2] == pd.Timestamp("2000-02-29")
    with pytest.raises(cl.DataError, match=r"2000-02-24.*negative"):
        cl.climate.wet_days(rain - 1)
    with pytest.raises(cl.DataError, match="0 or 1"):
        cl.climate.dry_spells(rain)


@pytest.mark.parametrize("code", [999, -99, 1e20, 9.96921e36])
def test_other_codes_for_missing_are_refused(code):
    with pytest.raises(cl.DataError, match="code for a missing value"):
        cl.wsdi(cl.datasets.load("clemson")["tmax"].fillna(code))


def test_a_short_day_of_summer_time_is_not_a_missing_reading():
    hours = pd.date_range("2021-03-01", "2021-03-31 23:00", freq="h", tz="Europe/London")
    rain = pd.Series(1.0, hours)
    assert cl.climate.monthly_summary(rain, "sum", "sum").tolist() == [31 * 24 - 1]
    with pytest.warns(cl.DataWarning):
        assert cl.climate.monthly_summary(rain.drop(hours[-80]), "sum", "sum").isna().all()


def test_the_in_base_correction_is_the_index_with_that_year_taken_out_of_the_base():
    tmax = cl.datasets.load("clemson")["tmax"]
    plain, corrected = cl.wsdi(tmax), cl.wsdi(tmax, in_base_correction=True)
    assert corrected.drop(range(1961, 1991)).equals(plain.drop(range(1961, 1991)))
    assert corrected.loc[1961:1990].mean() > 1.5 * plain.loc[1961:1990].mean()
    thresholds = cl.climate.warm_threshold(tmax, in_base_correction=True)
    others = [tmax[f"{year}-07-02" : f"{year}-07-06"] for year in range(1961, 1991) if year != 1980]
    expected = np.nanquantile(np.concatenate(others), 0.9, method="median_unbiased")
    assert thresholds["1980-07-04"] == pytest.approx(expected)


def test_the_in_base_correction_removes_the_step_at_the_base_periods_ends():
    days, rng = pd.date_range("1961", "1990-12-31"), np.random.default_rng(0)
    records = signal.lfilter([1], [1, -0.8], rng.normal(size=(12, days.size)))

    def step_in_standard_errors(**options):
        tmax = (pd.Series(values, days) for values in records)
        warm = [t > cl.climate.warm_threshold(t, (1961, 1965), **options) for t in tmax]
        steps = [days["1966":].mean() - days[:"1965"].mean() for days in warm]
        return stats.ttest_1samp(steps, 0).statistic

    assert step_in_standard_errors() > 3 > abs(step_in_standard_errors(in_base_correction=True))


def test_a_wet_day_may_be_one_with_at_least_a_millimetre():
    amounts = pd.Series([0.9, 1.0, 1.1, np.nan], pd.date_range("2001", periods=4))
    for stored in (amounts, amounts.astype("float32"), amounts / 25.4 * 25.4):
        assert cl.climate.wet_days(stored, at_least=1).tolist()[:3] == [0, 1, 1]
        assert cl.climate.wet_days(stored, at_least=0.9).tolist()[:3] == [1, 1, 1]
        assert cl.climate.wet_days(stored, above=1.1).tolist()[:3] == [0, 0, 0]
    with pytest.raises(ValueError, match="in place of above"):
        cl.climate.wet_days(amounts, 0.2, at_least=1)
