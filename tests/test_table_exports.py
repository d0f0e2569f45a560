"""Imitations of publishers' exports, with invented values; and options that overrule a guess."""

import ast
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import countlib as cl
from countlib.cli import main
from countlib.errors import collected_warnings

FILES = Path(__file__).parent / "files" / "tables"


@pytest.fixture
def read(tmp_path):
    """The table and the warnings, for a file's name or its text."""

    def read(source, **options):
        path = FILES / source
        if "\n" in source:
            (path := tmp_path / "table.csv").write_bytes(source.encode())
        with collected_warnings() as notes:
            table = cl.read_table(path, **options)
        return table, [message for message, _ in notes]

    return read


def test_a_total_and_notes_make_one_warning(read):
    table, (said,) = read("wonder.txt")
    assert table.shape == (20, 5) and table["Deaths"].sum() == 658
    assert "Lines 22-53" in said and list(table.attrs["left_out"]) == list(range(22, 54))
    confirmed, said = read("wonder.txt", header=1, lines=(2, 21))
    assert confirmed.equals(table) and not said
    assert read("wonder.txt", lines=(2, 22))[0]["Deaths"].sum() == 2 * 658


@pytest.mark.parametrize(
    ("name", "shape", "column", "values", "said"),
    [
        ("codes_like_months.csv", (4, 3), "group_code", ["2011-5", "2102-3"], None),
        ("eurostat.tsv", (6, 601), "2020W52", [np.nan, "495 p"], "'495 p'"),
        ("two_header_rows.csv", (4, 3), "Cases", [3, 7, 4, 6], "Line 2"),
        ("first_row_suppressed.csv", (4, 3), "cases", ["(D)", 12, 30, 8], "missing='(D)'"),
        ("one_column_gap.csv", (7, 1), "wet", [1, 0, np.nan, 1, 1, np.nan, 0], "Lines 4, 7"),
        ("nbsp.csv", (5, 2), "town", ["Old town"] * 3 + ["New town"] * 2, None),
        ("dash_for_zero.csv", (40, 2), "cases", [2, np.nan], "zero='-'"),
        ("weeks_first12.csv", (10, 2), "semaine", ["2020-01"], "a week"),
        ("arcgis_dates.csv", (8, 2), "date", pd.date_range("2001-07-01", periods=8), None),
        ("worldbank.csv", (4, 6), "2018", [20, 21, 22, 23], "header=5"),
        ("../stations/knmi.txt", (8, 6), "STN", [999], "header=6"),
        ("stata.dta", (3, 2), "y", [1], None),
    ],
)
def test_an_export(read, name, shape, column, values, said):
    table, notes = read(name)
    assert table.shape == shape
    assert pd.Series(values, dtype=object).equals(table[column].astype(object)[: len(values)])
    assert bool(notes) == bool(said) and len(notes) < 3 and all(said in note for note in notes)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("week", "2020-01 2020-02 2020-03"),
        ("t", "2020-11 2020-12 2020-13"),
        ("period", "2020-01 2020-02 2020-03"),
        ("icd_code", "10-11-12 10-11-13 11-01-12"),
        ("release", "1.2.10 1.3.11 2.1.12"),
        ("date", "2020-02-27 2020-02-28 2020-02-31"),
        ("date", "13/03/2020 03/14/2020 15/03/2020"),
        ("date", "2020-02-27 2020-02-28 soon"),
    ],
)
def test_what_may_not_be_dates_stays_text(read, name, cells):
    text = f"{name},n\n" + "".join(f"{cell},1\n" for cell in cells.split())
    assert read(text)[0][name].tolist() == cells.split()
    assert read(text, types={name: str})[1] == []


@pytest.mark.parametrize("name", ["cases_by_date", "newCasesByPublishDate", "date_count"])
def test_counts_with_date_in_their_name_stay_counts(read, name):
    table, said = read(f"{name},x\n30000,1\n31000,2\n45000,3\n")
    assert table[name].tolist() == [30000, 31000, 45000] and not said


def test_months_are_read_where_their_name_or_the_new_year_shows_them(read):
    assert read("month,n\n2020-01,1\n2020-02,2")[0].iloc[1, 0] == pd.Timestamp("2020-02")
    assert read("t,n\n2020-12,1\n2021-01,2")[0].iloc[1, 0] == pd.Timestamp("2021-01")


@pytest.mark.parametrize(
    ("text", "counts", "said"),
    [
        ("order,n\n#1001,3\n#1002,4\n#snow,5\n", [3, 4, 5], None),
        ("n,town\n3,A\n4,B\n#DIV/0!,D\n", [3, 4, np.nan], None),
        ("town,n\nA,1\nB,2\n*D,5\n", [1, 2, 5], None),
        ("town,n,b\nA,1999,2001\nB,150,200\nC,300,170\n", [1999, 150, 300], None),
        ("# of cases,n\n3,1\n4,2\n", [1, 2], None),
        ("town,n\nA,3\nB,7\nLast updated January 5, 2024\n", [3, 7], "Line 4 .* left out"),
        ("town,n\nA,3\nB,4\nC,5\n\nExported,3\n", [3, 4, 5, 3], "Line 6 .* kept"),
        ("town,n\nA,3\nB,7\nC,12\nD,5\nEngland,27\n", [3, 7, 12, 5, 27], "Line 6 .* kept"),
        ("| town | n |\n|---|---:|\n| A | 3 |\n| B | 4 |\n", [3, 4], "Line 2 .* left out"),
        ("id,n\n--,-\n1,3\n2,5\n\n(2 rows affected)\n", [3, 5], "Lines 2 .*, 6 "),
        ("town,n\n#adm1,#affected\nA,3\nB,4\n", [3, 4], "Line 2 .* left out"),
        ("week,n,m\n,2020,2021\n1,3,1\n2,7,0\n3,4,4\n", [3, 7, 4], "Line 2 .* left out"),
        ("region;n\n;2020\nN;3\nS;7\n", [3, 7], "Line 2 .* left out"),
        ("region,n\nName,2020\nN,3\nS,7\nE,2\n", [2020, 3, 7, 2], "Line 2 was kept"),
        ("town,n,m\n1,2,3\nA,10,2\nB,30,4\n", [10, 30], "Line 2 .* left out"),
        ("Report,2020\ntown,n\nA,1\nB,2\nC,4\n", [1, 2, 4], "Line 1 .* left out"),
        ("Notes\tn\tm\n\t1\t2\nTotal\t1\t2\n\t3\t4\n\t5\t6\n", [1, 3, 5], "Line 3 .* left"),
    ],
)
def test_rows_that_resemble_notes_and_notes_that_resemble_rows(read, text, counts, said):
    table, notes = read(text)
    np.testing.assert_equal(table["n"].tolist(), counts)
    assert table.isna().sum().sum() == np.isnan(counts).sum() + len(table) * ("Notes" in table)
    assert [bool(re.search(said, note)) for note in notes] == [True] * bool(said)


def test_a_dash_may_be_a_dry_day(tmp_path):
    (path := tmp_path / "rain.csv").write_text(
        "date,rain (mm)\n2020-01-01,-\n2020-01-02,1.2\n", encoding="utf-8"
    )
    with pytest.warns(cl.DataWarning, match="zero='-'"):
        cl.read_station(path)
    assert cl.read_station(path, zero="-")["precip"].tolist() == [0, 1.2]


@pytest.mark.parametrize("codes", [["01", "02", "10"], ["1E5", "2E3", "3E1"]])
def test_numbers_that_may_be_codes_are_announced(read, codes):
    body = "".join(f"{code},1\n" for code in codes)
    (said,) = read("area,n\n" + body)[1]
    assert "types={'area': str}" in said
    assert read("area,n\n" + body, types={"area": str})[0]["area"].tolist() == codes
    assert read("month,n\n01,1\n02,1\n")[1] == []


def test_declared_types(read):
    text = "code,n,when,ok,g,long\n007,1,43900,yes,2,9007199254740993\n1.10,2.0,43901,no,1,1\n"
    types = {"code": str, "N": float, "when": "date", "ok": bool, "g": "category", "long": int}
    table, said = read(text, types=types)
    assert table.iloc[0].tolist() == ["007", 1, pd.Timestamp("2020-03-10"), True, "2", 2**53 + 1]
    assert table["code"][1] == "1.10" and table["n"].dtype == float and not said
    assert table["g"].dtype == "category"
    for types, cause in [
        ({"cod": str}, "Did you mean 'code'"),
        ({"code": int}, "line 3: 1.1 in 'code' is not a whole number"),
        ({"ok": float}, "line 2: 'yes' in 'ok' is not a number"),
        ({"ok": "date"}, "line 2: 'yes' in 'ok' is not a date"),
        ({"code": bool}, "neither true nor false"),
        ({"code": list}, "must be one of"),
    ]:
        with pytest.raises(ValueError, match=cause):
            read(text, types=types)


DOUBTFUL = [
    *("wonder.txt", "dash_for_zero.csv", "weeks_first12.csv", "worldbank.csv"),
    *("first_row_suppressed.csv", "two_header_rows.csv"),
    "fips,y\n01001,3\n01003,4\n",
    "date,y\n43900,3\n43901,4\n",
    "d,y\n03/04/2020,3\n03/05/2020,4\n",
    "a,y\nx,--\nz,4\nw,2\n",
    "a,y\nx,not given\nz,4\nw,2\nv,(D)\nu,3\n",
    "Title\n\n2019,2020,2021\n5,1,2\n6,2,3\n",
]
OPTION = r"\b(types|zero|missing|header|lines|dates)=(\{.*?\}|\[.*?\]|'.*?'|\(.*?\)|\d+)"


@pytest.mark.parametrize("source", DOUBTFUL)
def test_a_suggested_option_works_and_ends_the_doubt(read, source):
    def messages(**options):
        try:
            return read(source, **options)[1]
        except cl.DataError as error:
            return [str(error)]

    said = messages()[0]
    options = [
        {name: ast.literal_eval(re.sub(r": (str|int|float)\}", r": '\1'}", value))}
        for name, value in re.findall(OPTION, said)
    ]
    assert options, said
    if "lines" in options[-1]:
        options = [options[0] | options[-1]]
    for option in options:
        assert said not in read(source, **option)[1]


@pytest.mark.parametrize(
    ("source", "column", "flags", "mean"),
    [
        ("dash_for_zero.csv", "cases", r"--zero\S+", 1.075),
        ("two_header_rows.csv", "Cases", r"--header \d --lines \d \d", 5),
        ("first_row_suppressed.csv", "deaths", None, 1),
        ("weeks_first12.csv", "cas", r"--types semaine=date", 2),
    ],
)
def test_the_commands_suggest_their_own_options(capsys, source, column, flags, mean):
    command = ["fit", str(FILES / source), f"{column} ~ 1", "--model", "poisson", "--json"]
    main(command)
    said = capsys.readouterr().err
    flags = re.search(flags or r'--missing "\(D\)"', said)[0]
    assert main([*command, *shlex.split(flags)]) == 0
    output = capsys.readouterr()
    assert flags not in output.err
    assert np.exp(json.loads(output.out)["params"]["count:Intercept"]["estimate"]) == pytest.approx(
        mean
    )
