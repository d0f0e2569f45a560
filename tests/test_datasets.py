"""The dates and values of the bundled data, against outside records and published events."""

import hashlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import outside

import countlib as cl
from countlib.datasets import load

# The start of the SHA-256 of each released set, as `load` returns it.
RELEASED = {
    "clemson": "0bdd2d8036ed",
    "biochemists": "68f59cd2ed7c",
    "nmes1988": "d0f7cb1fa7f9",
    "england_rain": "cac451179f0e",
    "seattle": "6382e044f06a",
    "polio": "dfce1341f948",
    "van_drivers": "0fd99b21f5d4",
    "measles": "c743447a7803",
    "boating": "498ca953abba",
    "fires": "5efef7708e8f",
    "city_rain": "23cf8ed77cbd",
    "melbourne": "be531d7354f5",
    "outpatients": "c1cef1fe2352",
    "earthquakes": "98bb5b49638a",
    "meningococcus": "2a0e287024a7",
}


def digest(name):
    text = load(name).to_csv(float_format="%.6f", lineterminator="\n")
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def best_shifts(series, reference, shifts):
    """For each year of `reference`, how many days later `series` must be to match it best."""
    moved = pd.DataFrame({days: series.shift(days, freq="D") for days in shifts})
    years = reference.groupby(reference.index.year)
    return pd.Series({year: moved.corrwith(values).idxmax() for year, values in years})


@pytest.fixture(scope="module")
def regional_rain():
    rows = np.loadtxt(outside("stations/HadSWEP_daily_qc.txt"), skiprows=3)
    amounts = {
        pd.Timestamp(int(year), int(month), day): amount
        for year, month, *days in rows[rows[:, 0] <= 1962]
        for day, amount in enumerate(days, 1)
        if amount >= 0
    }
    return pd.Series(amounts)


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_set_keeps_its_values_and_dates(name):
    assert digest(name) == RELEASED[name]


@pytest.mark.parametrize("name", cl.datasets.names())
def test_every_set_says_how_it_was_checked(name):
    assert cl.datasets.describe(name).splitlines()[-1].startswith("Checked: ")


@pytest.mark.parametrize(
    "name",
    [
        "southwest_rain",
        pytest.param(
            "england_rain",
            marks=pytest.mark.xfail(reason="366 days early", raises=AssertionError, strict=True),
        ),
    ],
)
def test_the_rain_falls_on_the_met_offices_dates_in_every_year(name, regional_rain):
    rain = load(name)["precip"]
    assert rain.corr(regional_rain) > 0.7
    shifts = best_shifts(rain, regional_rain, range(-7, 8))
    assert shifts.to_dict() == dict.fromkeys(range(1931, 1963), 0)
    assert 0.5 < rain.mean() / regional_rain.mean() < 2  # millimetres, and not tenths or inches


def test_the_misdated_rain_is_366_days_early_in_every_year(regional_rain):
    rain = load("england_rain")["precip"]
    shifts = best_shifts(rain, regional_rain, [0, *range(360, 373)])
    assert shifts.to_dict() == dict.fromkeys(range(1931, 1963), 366)
    assert_array_equal(rain, load("southwest_rain")["precip"].dropna())


def test_melbournes_weather_reaches_sydney_a_day_later_in_every_year():
    path = outside("wsdi/sydney_observatory_hill_1936-2015.txt")
    sydney = cl.read_station(path, columns={"tmax": 5})["tmax"].diff().loc["1981":"1990"]
    shifts = best_shifts(load("melbourne")["tmax"].diff(), sydney, range(-3, 4))
    assert shifts.to_dict() == dict.fromkeys(range(1981, 1991), 1)


def test_polio_agrees_with_a_dated_copy():
    copy, polio = pd.read_csv(outside("known_answers/polio.csv")), load("polio")
    ours = np.column_stack([polio.index.year, polio.index.month, polio["cases"]])
    assert_array_equal(ours, copy[["year", "month", "cases"]])


def test_correcting_the_fires_moves_them_within_their_years_and_out_of_winter():
    wrong, right = load("fires"), load("mancha_fires")
    assert right.index.equals(wrong.index)
    assert right.columns.equals(wrong.columns)
    assert_array_equal(right.resample("YS").sum(), wrong.resample("YS").sum())
    # With days and months exchanged, the fires of 12 June to 12 September land in December.
    assert right.loc[right.index.month == 12, "west"].sum() < (
        wrong.loc[wrong.index.month == 12, "west"].sum() / 4
    )


def test_seattle_has_its_published_totals_and_dry_spell():
    rain = load("seattle")["precip"]
    totals = rain.groupby(rain.index.year).sum()[[2012, 2014, 2015]]
    assert_allclose(totals, 25.4 * np.array([48.26, 48.50, 44.83]), rtol=0, atol=1)
    spells = cl.climate.dry_spells(cl.climate.wet_days(rain)).set_index("start")
    assert spells.loc["2012-07-23", "length"] == 48


def test_measles_has_its_published_outbreaks():
    cases = load("measles").pivot(columns="state", values="cases")
    assert cases.loc["2006", "North Rhine-Westphalia"].sum() == pytest.approx(1749, abs=1)
    assert cases.loc["2007-10-08":"2007-12-17", "Bavaria"].sum() == 95


def test_published_events_are_on_their_dates():
    assert load("melbourne").loc["1983-02-08", "tmax"] == 43.2
    assert load("clemson").loc["1985", "tmax"].idxmin() == pd.Timestamp("1985-01-21")
    assert load("city_rain").loc["2017-12", "mumbai"].idxmax() == pd.Timestamp("2017-12-04")
    assert load("van_drivers")["law"].idxmax() == pd.Timestamp("1983-02-01")
    assert set(load("polio").loc["1979", "cases"].nlargest(2).index.month) == {5, 6}
