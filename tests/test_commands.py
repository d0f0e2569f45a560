"""`countlib fit`, `compare`, `wsdi` and `dry-spell`."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from support import ROOT, outside

import countlib as cl
from countlib.cli import main
from countlib.cli.findings import spread

DATA = ROOT / "countlib" / "datasets"


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        try:
            assert main(list(map(str, arguments))) == status
        except SystemExit as stop:
            assert stop.code == status
        said = capsys.readouterr()
        return said.out if status < 2 else said.err

    return run


def test_fit_gives_the_librarys_numbers(run):
    words = ["fit", DATA / "biochemists.csv", "Art ~ ment | kid5", "--model", "hurdle"]
    found = json.loads(run(*words, "--dist", "negbin", "--json"))
    fit = cl.Hurdle("art ~ ment | kid5", cl.datasets.load("biochemists"), "negbin").fit()
    assert (found["version"], found["llf"]) == (1, pytest.approx(fit.llf))
    assert found["params"]["zero:kid5"]["std_err"] == pytest.approx(fit.bse["zero:kid5"])
    assert f"AIC {fit.aic:.2f}" in run(*words, "--dist", "negbin")


def test_lags_follow_the_files_dates_whatever_they_are_called(run, tmp_path):
    polio = cl.datasets.load("polio").drop(pd.Timestamp("1975-01-01"))
    polio[::-1].rename_axis("Monat").to_csv(path := tmp_path / "polio.csv")
    found = json.loads(run("fit", path, "cases ~ lag(cases, 1) + season(1)", "--json"))
    assert found["nobs"] == 165 and "rows dropped" in found["warnings"][0]


def test_compare_finds_what_was_simulated(run, tmp_path):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=500), "z": rng.normal(size=500)})
    model = cl.Hurdle("~ x | z", data, min_count=4)
    data["y"] = model.simulate([1.5, 0.3, 0.0, 1.0], seed=rng)
    data.loc[:9, "z"] = np.nan
    data.to_csv(path := tmp_path / "simulated.csv", index=False)
    assert "add --min-count 4" in " ".join(run("compare", path, "y ~ x | z").split())
    found = json.loads(run("compare", path, "y ~ x | z", "--min-count", 4, "--json"))
    assert (found["best"], found["nobs"]) == ("Hurdle Poisson from 4", 490)
    assert "too narrow" in found["findings"][1]


def test_the_check_of_spread_keeps_its_level_in_small_samples():
    counts = np.random.default_rng(0).poisson(3, (200, 12))
    ratios = np.array([spread(cl.Poisson("y ~ 1", {"y": y}).fit())[1] for y in counts])
    assert 0.01 < np.mean(ratios != 1) < 0.1
    assert spread(cl.Poisson("y ~ 1", {"y": [0, 1, 0, 2, 1, 0, 3, 45, 0, 1]}).fit())[1] > 20


def test_compare_notices_memory(run):
    assert "residuals are correlated" in run("compare", DATA / "earthquakes.csv", "quakes ~ 1")


def test_the_climate_questions(run):
    found = json.loads(run("wsdi", DATA / "clemson.csv", "--units", "metric", "--json"))
    index = cl.wsdi(cl.datasets.load("clemson")["tmax"])
    assert (found["wsdi"]["1954"], found["wsdi"]["1962"]) == (index[1954], None)
    words = ["dry-spell", DATA / "seattle.csv", "--units", "metric", "--start", "07-20", "--json"]
    found = json.loads(run(*words, "--days", 5))
    wet = cl.climate.wet_days(cl.datasets.load("seattle")["precip"])
    window = cl.MarkovChain(found["formula"], wet).window(found["params"], "2019-07-20", 5)
    risk = found["windows"][0]
    assert risk["lower"] < risk["chance"] == pytest.approx(window.all_dry()) and risk["upper"] < 1
    dry = [not wet[f"{year}-07-20" : f"{year}-07-24"].any() for year in range(2012, 2016)]
    assert (risk["happened"], risk["years"]) == (sum(dry), 4)


def test_wsdi_of_a_climpact_file_is_climpacts(run):
    path = outside("wsdi/sydney_observatory_hill_1936-2015.txt")
    found = json.loads(run("wsdi", path, "--base", 1971, 2000, "--json"))["wsdi"]
    lines = re.findall(
        r"(?m)^\D?(\d{4})\D+?(-?[\d.]+)",
        outside("wsdi/sydney_wsdi_ANN.csv").read_text(encoding="utf-8"),
    )
    known = {year: float(days) for year, days in lines if float(days) >= 0}
    assert len(known) == 79 and {year: found[year] for year in known} == known


def test_a_report_stands_alone_and_nothing_in_the_file_is_run(run, tmp_path):
    mark = tmp_path / "ran"
    names = [f"`y`+open({str(mark)!r},'w').close()", "<script>alert(1)</script> $\\frac$"]
    data = pd.DataFrame({"y": [1, 3, 0, 2, 5, 1], names[0]: range(6), names[1]: ["<b>", "=1"] * 3})
    data.to_csv(path := tmp_path / "a&copy;.csv", index=False)  # Windows allows no < in a name
    run("fit", path, "y ~ .", "--report", tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text("utf-8")
    assert not mark.exists() and not re.search("<script|<b>|a&copy;|https?:", page)
    assert "a&amp;copy;.csv" in page
    assert page.count('src="data:image/png') == 2 and "&lt;script&gt;" in page


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit", "polio.csv", "casse ~ 1"], "Did you mean 'cases'"),
        (["fit", "poloi.csv", "cases ~ 1"], "Did you mean 'polio.csv'"),
        (["fit", "polio.csv", "cases ~ 1 | 1"], "--model hurdle"),
        (["fit", "polio.csv", "cases ~ (1"], "Cannot read the formula"),
        (["fit", "polio.csv", "cases ~ 1", "--threshold", 3], "does not apply"),
        (["fit", "polio.csv", "cases ~ 1", "--model", "hurdel"], "invalid choice"),
        (["fit", "polio.csv", "cases ~ 1", "--encoding", "latin-99"], "not an encoding"),
        (["fit", "van_drivers.csv", "petrol ~ 1"], "in row 1969-01-01"),
        (["fit", "boating.csv", "costS ~ 1"], "in row 2 "),
        (["compare", "city_rain.csv", "mumbai ~ 1"], "--model markov"),
        (["wsdi", "seattle.csv"], "--units 'metric'"),
        (["wsdi", "seattle.csv", "--units", "metric"], "--base FIRST LAST"),
        (["dry-spell", "clemson.csv", "--units", "metric"], "has only tmax"),
        (["dry-spell", "seattle.csv", "--start", "31-07"], "a month and a day"),
    ],
)
def test_a_mistake_gets_one_line_and_spoils_no_output(run, tmp_path, arguments, cause):
    (old := tmp_path / "old.html").write_text("kept", encoding="utf-8")
    said = run(arguments[0], DATA / arguments[1], *arguments[2:], "--report", old, status=2)
    assert cause in said and said.count("\n") == 1
    assert old.read_text(encoding="utf-8") == "kept"


def test_data_are_never_overwritten_and_a_failed_fit_says_so(run, tmp_path):
    (path := tmp_path / "data.csv").write_text(
        text := "y,g\n0,a\n0,a\n3,b\n1,b\n", encoding="utf-8"
    )
    assert "would be lost" in run("fit", path, "y ~ g", "--json", path, status=2)
    assert path.read_text(encoding="utf-8") == text
    assert "NOT CONVERGED" in run("fit", path, "y ~ g", status=1)
