# ruff: noqa: RUF001
"""Each way of saving a table gives the clean file's result, or names the option that settles it."""

import datetime
import gzip
import unicodedata

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import countlib as cl
from countlib import limits
from countlib.io import files

CLEAN = """date,cases,rate,région
2020-03-11,12,1234.5,Île-de-France
2020-03-12,0,0.25,Côte d'Azur
2020-03-13,3,,Île-de-France
2020-03-14,7,-2.5,Orléanais
"""
EXPECTED = pd.DataFrame(
    {
        "date": pd.date_range("2020-03-11", periods=4, unit="us"),
        "cases": [12, 0, 3, 7],
        "rate": [1234.5, 0.25, np.nan, -2.5],
        "région": ["Île-de-France", "Côte d'Azur", "Île-de-France", "Orléanais"],
    }
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def dated(style):
    text = CLEAN
    for day in EXPECTED["date"]:
        text = text.replace(f"{day:%Y-%m-%d}", f'"{day:{style}}"')
    return text


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return cl.read_table(path, **options)

    return read


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 and tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "Windows lines": CLEAN.replace("\n", "\r\n"),
    "Mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "minus sign": CLEAN.replace("-2.5", "\u22122.5"),
    "whole numbers with a point": CLEAN.replace(",12,", ",12.0,"),
    "bars": CLEAN.replace(",", "|"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "spaces": CLEAN.replace(",", " ,\u00a0"),
    "empty last column": CLEAN.replace("\n", ",\n"),
    **{f"missing as {code}": CLEAN.replace(",,", f",{code},") for code in ("NA", "-", "#DIV/0!")},
    **{
        f"dates as {style}": dated(style)
        for style in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d %b %Y", "%B %d, %Y")
    },
    "midnight": dated("%m/%d/%Y 12:00:00 AM"),
}


@pytest.mark.parametrize("kind", SAME)
def test_the_result_is_the_clean_files(read, kind):
    assert_frame_equal(read(SAME[kind]), EXPECTED, check_dtype=False)
    assert [dtype.kind for dtype in read(SAME[kind]).dtypes[:3]] == ["M", "i", "f"]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CLEAN.encode("cp1252"), "read as cp1252"),
        (CLEAN + "Total,22,,\n", "Line 6"),
        ("sep=;\n" + EUROPEAN, "Line 1 "),
        ("Cases, by day\n\n" + CLEAN, "Line 1 "),
        ("Exported,2024-01-05\nRows,4\n" + CLEAN, "Lines 1-2 "),
        ("# made by, hand, in, March\n" + CLEAN, "Line 1 "),
        ("When,Counts,,Where\n" + CLEAN, "Line 1 "),
        (CLEAN.replace("région\n", "région\n,(n),%,\n"), "Line 2 "),
        (CLEAN.replace("\n", "\n,,,\n \n"), "Lines 5 .*, 8 .*, 11 "),
        (CLEAN.replace("2020-03-13", "date,cases,rate,région\n2020-03-13"), "Line 4 "),
        (CLEAN.replace("région\n", "région\n-,-,-,-\n"), "Line 2 "),
        (CLEAN + ",22,,\n", "Line 6"),
        (CLEAN + "Total,22,,\nAverage,5.5,,\n\nSource:,ONS,,\n", "left out"),
        (CLEAN + "\nSource: the ministry\n", "Line 7"),
        (dated("%d-%b-%y"), "years of two digits"),
        (CLEAN.replace("2020-03-1", "4390"), "spreadsheet's numbers"),
    ],
)
def test_what_has_to_be_assumed_is_said(read, content, said):
    with pytest.warns(cl.DataWarning, match=said):
        assert_frame_equal(read(content), EXPECTED, check_dtype=False)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("город,число\nНовосибирск,3\nЧелябинск,4", "cp1251"), ("地域,件数\n東京,3\n大阪,4", "cp932")],
)
def test_other_code_pages(read, text, encoding):
    with pytest.warns(cl.DataWarning, match="encoding="):
        assert_frame_equal(read(text.encode(encoding)), read(text))


@pytest.mark.parametrize(
    ("content", "cause", "option", "first"),
    [
        (
            "d,n\n03/04/2020,1\n03/05/2020,2",
            "dates='dmy'",
            {"dates": "dmy"},
            pd.Timestamp("2020-04-03"),
        ),
        ("x;n\n1.234;1\n2.500;2", "decimal=','", {"decimal": ","}, 1234),
        ("x\tn\n1,234\t1\n2,500\t2", "decimal='.'", {"decimal": "."}, 1234),
        ("2019,2020\n5,1\n6,2", "header=1", {"header": 1}, 5),
        ("Station,Falun\nx,n\n5,1\n6,2", "line 1 or line 2", {"header": 2}, 5),
    ],
)
def test_a_real_doubt_names_the_option_that_settles_it(read, content, cause, option, first):
    with pytest.raises(cl.DataError, match=cause):
        read(content)
    assert read(content, **option).iloc[0, 0] == first


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        (CLEAN.replace("0.25", "0,25"), "line 3 has 5 cells"),
        (CLEAN.replace("Côte", '"Côte'), "line 3 is never closed"),
        (EUROPEAN.replace("0,25", "0.25"), "both '0.25' and"),
        (CLEAN.encode().replace("ô".encode(), b"\xf4"), "line 3 is not in UTF-8"),
        (b"\xd0\xcf\x11\xe0....", "Excel"),
        (b"PK\x03\x04....", "damaged workbook"),
        ("<!DOCTYPE html><p>Not found", "web page"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(cl.DataError, match=f"table.csv: .*{cause}"):
        read(content)


def test_a_stray_word_and_a_missing_code_cannot_reach_a_fit_unnoticed(read):
    text = EUROPEAN.replace("0,25", "about 3")
    with pytest.warns(cl.DataWarning, match="Line 3: 'about 3'"):
        table = read(text).dropna()
    with pytest.raises(cl.DataError, match="about 3"):
        cl.Poisson("cases ~ rate", table)
    assert read(text, missing="about 3")["rate"].isna().sum() == 2
    with pytest.warns(cl.DataWarning, match="missing=-999"):
        read(CLEAN.replace(",,", ",-999.0,"))
    assert read(CLEAN.replace(",,", ",-999.0,"), missing=-999)["rate"].isna().sum() == 1


def test_text_that_only_looks_like_something_else_stays_text(read):
    table = read(
        "zone,drug,season,ok\nNA,None,2011-12,TRUE\nEU,-,2012-13,false\nSA,Total,2013-14,\n"
        + "EU,Total,2014-15,true"
    )
    assert table.iloc[0].tolist() == ["NA", "None", "2011-12", True]
    assert len(table) == 4
    assert len(read('n;note\n1;"a, b\nc\nd, e\nf, g"\n2;"h, i\nj"').columns) == 2
    assert read("share\n1,5%\n20%")["share"].tolist() == [0.015, 0.2]
    assert read("y x\n1  2.5\n 3 4").to_numpy().tolist() == [[1, 2.5], [3, 4]]
    assert read('"y"\t"x"\n"1"\t5\t2\n"2"\t6\t3')["y"].tolist() == [5, 6]


@pytest.mark.parametrize(
    "content",
    [
        "site,n\nA,1\n\nB,NA\nC,3",
        "site,n\nM,NA\nF,4\nM,6",
        "site,obs,n\nA,Ann,\nB,Bob,\nC,Ann,1",
        "site,n\nMarsh 1,1\nMarsh 2,2\nMarsh 3,3",
        "site,n\n01-Jun,1\n02-Jun,2\n13-Jun,3",
        "site,n\n2008/09,1\n2009/10,2\n2010/11,3",
        'site,n,note\nA,1,"Windy.\nCold, wet, dark.\nLeft early."\nB,2,\nC,3,',
        '"site" "n"\n"1" "North field" 1\n"2" "B" 2\n"3" "C" 3',
        "# of visits,site,cases to date\n1,A,9000\n2,B,11000\n3,C,25000",
    ],
)
def test_no_row_is_taken_for_a_title_and_no_label_for_a_date(read, content):
    table = read(content)
    assert len(table) == 3 and table["site"].dtype.kind == "O"
    assert all(dtype.kind != "M" for dtype in table.dtypes)


def test_rows_that_may_be_lost_or_counted_twice_are_named(read):
    with pytest.warns(cl.DataWarning, match="Lines 1-3 .* left out"):
        read("site,n\nA,1\nB,2\n\nspecies,n\nfox,10\nowl,12\nbat,4")
    with pytest.warns(cl.DataWarning, match="Line 2 .* was kept"):
        assert len(read("site,n\nAll regions,3\nA,1\nB,2")) == 3


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Read me first"
    sheet = book.create_sheet("Daily")
    for row in [["Cases"], [], [None, *EXPECTED]]:
        sheet.append(row)
    for day, cases, rate, region in EXPECTED.itertuples(index=False):
        typed = "0,25" if rate == 0.25 else None if np.isnan(rate) else rate
        sheet.append([None, datetime.date(*day.timetuple()[:3]), cases, typed, region])
    book.save(path := tmp_path / "book.xlsx")
    with pytest.warns(cl.DataWarning, match="Sheet 'Daily' was read, and not 'Sheet'"):
        assert_frame_equal(cl.read_table(path, header=3), EXPECTED, check_dtype=False)
    sheet.merge_cells("C4:C5")
    book.save(path)
    assert cl.read_table(path, sheet="Daily", header=3)["cases"].tolist() == [12, 12, 3, 7]
    book.copy_worksheet(sheet)["C4"] = "=1+1"
    book.save(path)
    assert len(cl.read_table(path, sheet="Daily", header=3)) == 4
    for name, cause in {
        None: "sheet='Daily'",
        "Dayly": "Did you mean",
        "Daily Copy": "C4 has no",
    }.items():
        with pytest.raises(cl.DataError, match=cause):
            cl.read_table(path, sheet=name)


def test_a_huge_file_is_refused_unread(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(cl.DataError, match="over the limit"):
        cl.read_table(tmp_path / "huge.csv")
    (tmp_path / "packed.csv.gz").write_bytes(gzip.compress(b"n\n" + b"12\n" * 400))
    assert len(cl.read_table(tmp_path / "packed.csv.gz")) == 400
    monkeypatch.setattr(files, "FILE_BYTES", 1000)
    with pytest.raises(cl.DataError, match="over the limit"):
        cl.read_table(tmp_path / "packed.csv.gz")


@pytest.mark.parametrize("sep", [",", ";", "\t", "|", " ", "   "])
def test_the_limit_on_cells_holds_for_every_separator(read, monkeypatch, sep):
    text = sep.join("abc") + "\n" + (sep.join("123") + "\n") * 99
    monkeypatch.setattr(limits, "TABLE_CELLS", 300)
    assert read(text).shape == (99, 3)
    monkeypatch.setattr(limits, "TABLE_CELLS", 299)
    with pytest.raises(cl.DataError, match="over 299 cells"):
        read(text)
