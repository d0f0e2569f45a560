import json
import re
import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import ROOT, outside

import countlib as cl
from countlib.claims import downloads
from countlib.claims.catalogue import PAPERS, Paper
from countlib.claims.outcomes import audit, changes, examine
from countlib.claims.reanalysis import _TABLE_3, reanalyse
from countlib.cli import main


def verdicts(paper):
    return {outcome["id"]: outcome["verdict"] for outcome in audit(paper)}


def test_the_command_finds_everything_as_recorded_and_covers_every_table(tmp_path, capsys):
    assert main(["reproduce", "--json", str(tmp_path / "out.json")]) == 0
    report = json.loads((tmp_path / "out.json").read_text(encoding="utf-8"))
    assert (report["version"], report["packages"]["numpy"]) == (1, np.__version__)
    claims = pd.DataFrame(report["claims"])
    assert tuple(claims.paper.unique()) == PAPERS
    for paper, tables in {"hosseini": 13, "hudson": 3, "monteiro": 3}.items():
        places = set(claims[claims.paper == paper]["where"])
        assert {f"Table {n + 1}" for n in range(tables)} <= places
    assert (claims.needs.notna() == (claims.verdict == "needs data")).all()
    assert set(claims[claims.verdict == "reproduced"].evidence) == {"recomputation"}
    said = capsys.readouterr().out
    assert re.search(rf"all +{(claims.verdict == 'reproduced').sum()} ", said)
    assert (claims.cause.notna() == (claims.verdict == "discrepant")).all()
    assert len(report["causes"]) == len(claims.groupby(["paper", "cause"]))
    material = [cause for cause in report["causes"] if cause["severity"] == "material"]
    assert re.search(rf"all +{len(material)} ", said)
    opening = " ".join(said.partition("Conclusions of")[0].split())
    assert all(cause["says"] in opening for cause in material)
    assert {entry["paper"] for entry in report["conclusions"]} == set(PAPERS)


def test_a_claim_that_is_not_judged_keeps_its_id_and_its_figures(capsys):
    claims = cl.claims.check("hudson").set_index("id")
    aside = claims[claims.status != "active"]
    assert {"laggards.1", "favourites", "table2.3", "table2.16"} <= set(aside.index)
    assert set(aside.verdict) == {"needs data"} and aside.reason.all() and aside.needs.all()
    assert cl.claims.printed("hudson", "favourites").to_numpy().tolist() == [[1, 2]]
    assert main(["reproduce", "--paper", "hudson", "--all"]) == 0
    said = capsys.readouterr().out
    assert "withdrawn: laggards.1" in said and "illegible: table2.16" in said


def test_what_we_say_of_hosseinis_discrepancies_is_so():
    paper = Paper.read("hosseini")
    found = {outcome["id"]: outcome for outcome in audit(paper)}
    assert "680 wet days" in found["table8.1"]["reason"]
    assert len(paper.causes["fits that are not maxima"]["claims"]) == 11
    assert sum(found[f"table6.{row}"]["verdict"] == "discrepant" for row in range(4, 8)) == 3
    for name in ("table10.13", "table11.13", "table11.14"):
        assert found[name]["stated"][0] - found[name]["high"][0] < 0.5
    gaps = np.abs(paper["table12.4"].values - paper["table11.3"].values)
    assert gaps[0] < 0.11 and gaps[1:].max() < 0.01
    assert paper["table11.11"].values[-1] == paper["table11.12"].values[-1]
    assert round(found["table13.2"]["value"][2], 3) == 0.035
    assert found["runner_up.3"]["verdict"] == "consistent"
    assert paper["table12.7"].values[0] - paper.firsts("table12").min() < 1
    assert round(np.abs(paper["table7.1"].values - paper["table9.1"].values).max(), 2) == 0.02
    rows = [paper["table9.4"], paper["table9.5"]]
    for row, other in zip(rows, rows[::-1], strict=True):
        printed = other["printed"][:6] + row["printed"][6:]
        paper.claims[row.id] = replace(row, entry=row.entry | {"printed": printed})
    exchanged = verdicts(paper)
    assert "discrepant" not in {exchanged[row.id] for row in paper.rows("table9")}
    assert exchanged["best.9"] == "consistent"


def test_no_bic_helps_to_recover_the_counts_that_test_the_same_model():
    paper = Paper.read("hosseini")
    row = paper["table8.2"]
    paper.claims[row.id] = replace(row, entry=row.entry | {"printed": "2276.0 -1.04 1.27"})
    for name in ("table1.1", "table5.1"):
        assert examine(paper[name], paper).verdict == "reproduced"
    assert examine(paper[row.id], paper).verdict == "discrepant"


def test_the_printed_figures_point_the_way_that_the_conclusions_say():
    """A p-value that follows from its estimate could still lie on either side of 5%."""
    ryden, hudson, hosseini = (Paper.read(name) for name in ("ryden", "hudson", "hosseini"))
    assert ryden["logit_p"].values[1] < 0.05 < ryden["count.2"].values[2]
    assert ryden["logit"].values[1] > 0
    estimate, error = hudson["zip.9"].figures
    assert estimate.ends[0] / error.ends[1] < 1.96 < estimate.ends[1] / error.ends[0]
    freedom = 204 - hudson.firsts("parameters")
    assert (stats.chi2.sf(hudson.firsts("chi_squared"), freedom) > 0.05).all()
    # Only Table 10 is ranked, so no earlier table of the same record may hold a better rival.
    earlier = [row for n in range(1, 10) for row in hosseini.rows(f"table{n}")]
    close = [row for row in earlier if row.values[0] < hosseini["table10.1"].values[0] + 1]
    assert {frozenset(row["of"].split()) for row in close} == {frozenset(["1", "Y1", "COS"])}
    # The lost row lies inside table12.12, which leaves it room to beat the chosen model.
    assert hosseini["table12.12"].values[0] - np.log(1827) < hosseini["table12.7"].values[0]


def test_what_we_say_of_the_other_discrepancies_is_so():
    paper = Paper.read("hudson")
    found = {outcome["id"]: outcome for outcome in audit(paper) + audit(Paper.read("ryden"))}
    aic, bic, size = (paper.firsts(group) for group in ("aic", "bic", "parameters"))
    assert set(np.argsort(aic)[:2]) == {1, 2} and bic.argmin() == 0
    # The negative binomial's 4 leaves out its dispersion.
    assert_allclose(((bic - aic) / (np.log(204) - 1))[[0, 3, 4]], [4, 9, 8], atol=0.003)
    assert (aic + size * (np.log(204) - 2)).argmin() == 0
    assert set(np.argsort(bic - size * (np.log(204) - 2))[:2]) == {1, 2}
    assert_allclose((bic - aic - size * (np.log(204) - 2))[[0, 3, 4]], [0.7, 9, 8], atol=0.05)
    repaired = aic + 2 * size - [4, 20, 18, 9, 8]
    assert (repaired + size * (np.log(204) - 2)).argmin() == 0
    assert set(np.argsort(repaired)[:2]) == {1, 2}
    winds = [found[f"wind.{row}"]["reason"] for row in range(1, 6)]
    assert sum(float(re.search(r"[\d.]{4,}", text)[0]) < 1.96 for text in winds) == 2
    assert round(found["per_knot"]["value"][0]) == 14
    assert round(found["distance"]["low"][0], -1) == 60
    reversed_logit = cl.ZeroInflated("y ~ 1", {"y": [0, 4, 4]}).loglike(np.log([3, 0.7 / 0.3]))
    assert_allclose(found["table2.9"]["stated"], reversed_logit)


@pytest.mark.parametrize(
    ("name", "claim", "wrong"),
    [
        ("hudson", "bic.2", "741.83"),
        ("hosseini", "table5.2", "2264.2 -1.11 1.20 0.23"),
        ("balderama", "normalised", "0.990000"),
        ("ryden", "count.2", "0.0053 0.0062 0.039"),
    ],
)
def test_a_wrong_printed_value_turns_its_check_red(name, claim, wrong, monkeypatch, capsys):
    paper = Paper.read(name)
    paper.claims[claim] = replace(paper[claim], entry=paper[claim].entry | {"printed": wrong})
    monkeypatch.setattr(Paper, "read", lambda name: paper)
    assert main(["reproduce", "--paper", name]) == 1
    told = rf"CHANGED {name}/{claim}: verdict was (reproduced|consistent), is discrepant"
    assert re.search(told, capsys.readouterr().out)


def test_a_wrong_likelihood_turns_checks_red(monkeypatch):
    """The likelihood of a hurdle that forgets to divide by the mass left after truncation."""
    monkeypatch.setattr(
        cl.distributions.Truncated,
        "_logpmf",
        lambda self, k: np.where(k >= self.lower, self.base._logpmf(k), -np.inf),
    )
    assert verdicts(Paper.read("hudson"))["table2.12"] == "discrepant"
    assert any(
        "balderama/hurdle: verdict" in line for line in changes(audit(Paper.read("balderama")))
    )


def eca(folder, station, tmax):
    lines = ["EUROPEAN CLIMATE ASSESSMENT & DATASET (ECA&D)", f"Series of station {station}", ""]
    lines += ["STAID, SOUID,    DATE,   TX, Q_TX"]
    for day, value in tmax.items():
        missing = np.isnan(value)
        lines.append(
            f"  2, 1,{day:%Y%m%d},{-9999 if missing else round(10 * value):5},{9 * missing:5}"
        )
    (folder / "TX_STAID000002.txt").write_text("\n".join(lines), encoding="utf-8")


def by_id(name, source, folder):
    analysis = reanalyse(Paper.read(name), source, downloads.find(folder)[source])
    return {row["id"]: row for row in analysis["claims"]}


@pytest.mark.filterwarnings("ignore::countlib.FitWarning")
def test_an_ecad_file_gets_rydens_whole_analysis(tmp_path):
    tmax = cl.datasets.load("clemson").tmax  # standing in, to test the path
    eca(tmp_path, "FALUN, SWEDEN", tmax)
    rows, index = by_id("ryden", "falun", tmp_path), cl.wsdi(tmax).loc[:2010].dropna()
    fit = cl.Hurdle("wsdi ~ year", index, "negbin", min_count=6).fit()
    assert_allclose(rows["aic.1"]["difference"], fit.aic - 505.7)
    assert [name for name, row in rows.items() if not row["recomputed"]] == ["first_year"]


def test_environment_canadas_files_get_every_row_of_a_table(tmp_path):
    seattle = cl.datasets.load("seattle").shift(freq=pd.Timedelta(days=-12 * 365 - 3))
    names = {"precip": "Total Precip (mm)", "tmax": "Max Temp (°C)", "tmin": "Min Temp (°C)"}
    for year, days in seattle.rename(columns=names).groupby(seattle.index.year):
        table = days.rename_axis("Date/Time").assign(**{"Station Name": "MEDICINE HAT A"})
        table.to_csv(tmp_path / f"{year}.csv", encoding="utf-8-sig" if year % 2 else "latin-1")
    rows = by_id("hosseini", "medicine_hat", tmp_path)
    fit = cl.MarkovChain("wet ~ lag(wet, 1)", cl.climate.wet_days(seattle.precip)).fit()
    assert_allclose(rows["table12.1"]["recomputed"], [fit.bic, *fit.params])
    assert len(rows) == 16 and all(row["matches"] is False for row in rows.values())
    (table.assign(**{"Total Precip (mm)": 7})).to_csv(tmp_path / "other.csv")
    with pytest.raises(
        cl.DataError, match=r"other\.csv: it disagrees with an earlier file on 2003"
    ):
        downloads.find(tmp_path)


def test_simulated_deaths_give_back_the_printed_signs(tmp_path):
    rng, dates = np.random.default_rng(0), pd.date_range("1972-12", periods=205, freq="MS")
    weather = {"wind": rng.normal(4.2, 0.6, 205), "humidity": rng.normal(35, 7, 205)}
    data = pd.DataFrame({"deaths": 2, "infants": rng.uniform(4500, 6500, 205), **weather}, dates)
    make, text = _TABLE_3["hurdle"]
    printed = cl.claims.printed("hudson", "hurdle")[0]
    data.update(make(text, data).simulate(printed.to_numpy() * ([1] * 6 + [-1] * 3), seed=rng))
    data.assign(year=dates.year, month=dates.month).to_csv(tmp_path / "monthly.csv", index=False)
    rows = by_id("hudson", "deaths", tmp_path)
    for i in range(1, 10):
        assert (
            abs(rows[f"hurdle.{i}"]["difference"][0]) < 3.5 * rows[f"hurdle.{i}"]["recomputed"][1]
        )
    assert all(row["recomputed"] for name, row in rows.items() if name != "changes")


def test_near_relatives_differ_and_change_no_verdict(tmp_path, capsys):
    assert (
        main(["reproduce", "--data", str(outside("")), "--json", str(tmp_path / "out.json")]) == 0
    )
    report = json.loads((tmp_path / "out.json").read_text(encoding="utf-8"))
    rows = {(a["source"], row["id"]): row for a in report["data"] for row in a["claims"]}
    assert rows["stockholm", "frequencies.3"]["recomputed"] == [9, 5, 4, 1, 0, 3, 4, 1, 1]
    assert_allclose(rows["stockholm", "ljung_box.2"]["recomputed"], 1.0e-11, atol=5e-13)
    assert_allclose(rows["calgary", "table8.2"]["recomputed"][1:], [-1.31, 1.22], atol=0.01)
    assert_allclose(rows["fires", "correlation"]["difference"], 0.92 - 0.74, atol=0.005)
    assert "2 of those differ from the paper" in capsys.readouterr().out


def test_a_mistake_gets_one_line(tmp_path, capsys):
    for options in (["--data", str(tmp_path)], ["--json", str(tmp_path / "no" / "out.json")]):
        assert main(["reproduce", *options]) == 2
        assert capsys.readouterr().err.count("\n") == 1


def test_a_result_of_the_book_that_moves_is_reported():
    moved = runpy.run_path(str(ROOT / "tools" / "check_results.py"))["moved"]
    recorded = {name: {"value": 1.0, "tolerance": 0.1} for name in ("near", "far", "gone", "nan")}
    lines = moved({"near": 1.05, "far": 1.2, "new": 0, "nan": np.nan}, recorded)
    assert [line.split()[0] for line in lines] == ["new", "far", "gone", "nan"]


def test_tables_are_read_as_people_save_them_and_gaps_are_named(tmp_path, capsys):
    (tmp_path / "fires_and_temp.csv").write_text(
        "year;month;Aveiro;Aveiro temp\n1980;1;3;9,5\n", encoding="utf-8"
    )
    (tmp_path / "rain.csv").write_text(
        "date,precip_calgary\n2000-01-01,T\n2000-01-02,1.5\n", encoding="utf-8"
    )
    (tmp_path / "notes.pdf").touch()
    found = downloads.find(tmp_path)
    assert found["fires"].table.iloc[0].to_dict() == {"aveiro": 3, "aveiro_temp": 9.5}
    assert found["calgary"].table.precip.tolist() == [0, 1.5]
    main(["reproduce", "--paper", "hosseini", "--data", str(tmp_path)])
    said = " ".join(capsys.readouterr().out.split())
    assert "series: notes.pdf" in said and "these files lack 1900, 1901" in said
