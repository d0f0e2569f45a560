"""Files that are not delimited text."""

import bz2
import gzip
import importlib.util
import lzma
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlwt
from pandas.testing import assert_frame_equal

import countlib as cl

TABLE = pd.DataFrame(
    {
        "date": pd.date_range("2020-03-11", periods=3, unit="us"),
        "site": ["Åre", "B", "Åre"],
        "n": [120, 0, -9],
        "tmax": [1.5, np.nan, 0.1],
    }
)


def to_xls(path):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    sheet = book.add_sheet("Counts")
    for i, row in enumerate([list(TABLE), *TABLE.astype(object).to_numpy()]):
        for j, value in enumerate(row):
            if pd.notna(value):
                sheet.write(i, j, value, *[dated] * (j == 0))
    book.save(path)


def zipped(path, **members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


CSV = TABLE.to_csv(index=False).encode()
WRITERS = {
    "dta": lambda path: TABLE.astype({"n": "int8", "tmax": "float32"}).to_stata(
        path, write_index=False
    ),
    "new.dta": lambda path: TABLE.to_stata(path, write_index=False, version=118),
    "parquet": lambda path: TABLE.set_index("date").to_parquet(path),
    "days.parquet": lambda path: TABLE.assign(date=TABLE["date"].dt.date).to_parquet(path),
    "ods": lambda path: TABLE.to_excel(path, index=False, engine="odf"),
    "xls": to_xls,
    "zip": lambda path: zipped(path, **{"a/t.csv": CSV, "__MACOSX/a/._t.csv": b"\0"}),
    **{m.__name__: lambda path, m=m: path.write_bytes(m.compress(CSV)) for m in (gzip, bz2, lzma)},
}


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_gives_the_table_whatever_its_name(tmp_path, kind):
    WRITERS[kind](tmp_path / f"t.{kind}")
    path = (tmp_path / f"t.{kind}").rename(tmp_path / "download")
    table = cl.read_table(path)
    assert_frame_equal(table, TABLE, check_dtype=False, check_exact=True)
    assert table["n"].dtype == np.int64 and table["date"].dtype.kind == "M"
    assert cl.read_table(path, missing=-9, types={"tmax": str})["n"].hasnans
    assert cl.read_table(path, types={"n": str})["n"].tolist() == ["120", "0", "-9"]
    station = cl.read_station(path, columns={"tmax": "tmax", "station": None}, units="metric")
    np.testing.assert_equal(station["tmax"].tolist(), [1.5, np.nan, 0.1])


@pytest.mark.parametrize(
    ("kind", "name"),
    [("parquet", "pyarrow"), ("ods", "python-calamine"), ("xls", "python-calamine")],
)
def test_a_missing_package_is_named(tmp_path, monkeypatch, kind, name):
    WRITERS[kind](path := tmp_path / f"t.{kind}")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(cl.DataError, match=f"pip install {name}"):
        cl.read_table(path)


@pytest.mark.parametrize("kind", ["ods", "xls"])
def test_pandas_older_engines_serve_too(tmp_path, monkeypatch, kind):
    WRITERS[kind](path := tmp_path / f"t.{kind}")
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: "cala" not in name and find(name))
    assert_frame_equal(cl.read_table(path), TABLE, check_dtype=False)


def test_a_zip_of_several_files(tmp_path):
    path = zipped(tmp_path / "t.zip", **{"a.csv": CSV, "README.txt": "Read me"})
    with pytest.warns(cl.DataWarning, match="'a.csv' was read"):
        assert len(cl.read_table(path)) == 3
    path = zipped(path, **{"a.csv": CSV, "more/b.csv": "n\n1"})
    with pytest.raises(cl.DataError, match=r"sheet='a\.csv'"):
        cl.read_table(path)
    assert [len(cl.read_table(path, sheet=name)) for name in ("a.csv", "b.csv")] == [3, 1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ((Path(__file__).parent / "files/tables/spss.sav").read_bytes(), "SPSS.*read_spss"),
        (gzip.compress(b"X\n\0\0\0\3\0\4\2\2"), "R object.*readRDS"),
        (lzma.compress(b"RDX3\nX\n\0\0\0\3"), "R workspace"),
        (pickle.dumps(TABLE), "pickle"),
        (np.arange(500.0).tobytes(), "binary"),
        (np.arange(500, dtype="int16").tobytes(), "binary"),
        *((np.random.default_rng(size).bytes(size), "binary") for size in (60, 500, 50_000)),
        (b"<stata_dta><header>", "damaged Stata"),
    ],
    ids=lambda value: value if isinstance(value, str) else len(value),
)
def test_binary_data_is_never_a_table(tmp_path, content, cause):
    (path := tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(cl.DataError, match=cause):
        cl.read_table(path)


def test_a_plain_file_needs_no_slow_import(tmp_path):
    (path := tmp_path / "t.csv").write_bytes(CSV)
    code = "import sys, countlib; countlib.read_table(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, path], text=True).split()
    assert "pandas" in loaded and not {"chardet", "openpyxl", "xlrd", "odf"} & set(loaded)
