"""Whatever surrounds a table, every line is its header, one of its rows, or reported."""

import csv
import io
import re

import numpy as np
import pandas as pd
import pytest

import countlib as cl
from countlib.errors import collected_warnings
from countlib.io import columns, parsing
from countlib.io import table as tables

TITLES = [["Cases by district"], ["Exported", "2024-01-05"], ["Table 3: deaths; all ages, 2020"]]
NOTES = [
    ["Source: the ministry, 2020"],
    ["* provisional; may be revised | see notes"],
    ["---"],
    ["Counts under ten are not shown, to protect privacy."],
    ["Note: a, b, c, d"],
]
PLACEHOLDERS = ["Suppressed", "(D)", "<5", "..", "Unreliable", "[x]", "geheim"]


def simulated_file(rng):
    """The text, each line's role, and the first count of each row of data."""
    sep, counts = rng.choice(list(",;\t|")), rng.integers(2, 5)
    names = ["district", *(f"count {letter}" for letter in "abcd"[:counts])]
    rows = [("other", TITLES[k]) for k in rng.permutation(3)[: rng.integers(3)]]
    rows += [("blank", [])] * bool(rows and rng.random() < 0.7)
    rows.append(("header", names))
    if rng.random() < 0.3:
        rows.append(("other", ["", *[rng.choice(["2020", "(n)", "%"])] * counts]))
    size, placeholder, expected = rng.choice([4, 9, 150]), str(rng.choice(PLACEHOLDERS)), []
    withheld = rng.choice([0, size - 1, 2, -1])
    for i in range(size):
        values = [placeholder] * counts if i == withheld else rng.poisson(20, counts).tolist()
        rows.append(("data", [f"{rng.choice(['Upper', 'Old, new'])} {chr(65 + i % 26)}", *values]))
        expected.append(np.nan if i == withheld else values[0])
        if i == 1 and rng.random() < 0.3:
            rows.append(
                [("other", names), ("blank", []), ("other", ["# checked"])][rng.integers(3)]
            )
    rows += [("other", ["Total", *[999] * counts])] * (rng.random() < 0.4)
    rows += [("blank", [])] * (rng.random() < 0.5)
    rows += [("other", NOTES[k]) for k in rng.integers(5, size=rng.choice([0, 1, 3, 40]))]
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=sep, quoting=int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    )
    is_padded, are_notes_bare = (rng.random(2) < 0.3).tolist()
    for role, cells in rows:
        if cells in NOTES and are_notes_bare:
            text.write(cells[0] + "\r\n")
        else:
            writer.writerow(
                cells + [""] * (len(names) - len(cells)) * (is_padded and role != "blank")
            )
    return text.getvalue(), [role for role, _ in rows], names, expected


@pytest.mark.parametrize("seed", range(10))
def test_every_line_is_accounted_for(tmp_path, seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        text, roles, names, expected = simulated_file(rng)
        (path := tmp_path / "table.csv").write_bytes(text.encode())
        with collected_warnings() as notes:
            table = cl.read_table(path)
        others = [line for line, role in enumerate(roles, 1) if role == "other"]
        assert list(table) == names, text
        assert table.attrs["header"] == roles.index("header") + 1, text
        assert list(table.attrs["left_out"]) == others, text
        np.testing.assert_equal(pd.to_numeric(table["count a"], errors="coerce").tolist(), expected)
        said = [message for message, _ in notes if "left out" in message]
        spans = re.findall(r"(\d+)(?:-(\d+))? \('", "".join(said))
        assert len(said) == bool(others)
        assert [n for a, b in spans for n in range(int(a), int(b or a) + 1)] == others


ODD_CELLS = [
    *("", "NA", "-", "n/a", "null", "1.234", "1,234", "2,5", "0.1", " 7 ", "1e3", "word", "-999"),
    *("true", "9007199254740993", "2020-02-30", "2020-01-01 10:00:00.25", "1 234", "5%", "a\nb"),
]


@pytest.mark.parametrize("seed", range(10))
def test_pandas_parser_gives_what_reading_each_cell_gives(tmp_path, monkeypatch, seed):
    """An odd cell is put where the sample that guides the parser will seldom see it."""
    monkeypatch.setattr(parsing, "_BLOCK_ROWS", [70, 1000][seed % 2])
    monkeypatch.setattr(columns, "_WIDE", [1, 50][seed < 5])
    rng, size = np.random.default_rng(seed), 300
    for _ in range(12):
        sep, mark = [",.", ";,", ";.", "\t.", "\t,"][rng.integers(5)]
        cells = {
            "when": pd.date_range("2020", periods=size).strftime(
                str(rng.choice(["%F", "%d/%m/%Y"]))
            ),
            "zone": rng.choice(["EU", "SA", "AS"], size),
            "n": rng.poisson(3, size),
            "x": [
                str(x).replace(".", mark) for x in rng.normal(size=size).round(rng.choice([1, 17]))
            ],
            "ok": rng.choice(["TRUE", "FALSE"], size),
        }
        written = pd.DataFrame(cells).astype(str).astype(object)
        for _ in range(rng.integers(3)):
            written.iloc[rng.integers(5, size - 5), rng.integers(5)] = rng.choice(ODD_CELLS)
        written.to_csv(path := tmp_path / "table.csv", sep=sep, index=False)
        results = []
        for parse in (tables.parse, lambda text, body, width, *_: (text.cells(body, width), set())):
            with monkeypatch.context() as patch, collected_warnings() as notes:
                patch.setattr(tables, "parse", parse)
                try:
                    results.append((cl.read_table(path), notes))
                except cl.DataError as error:
                    results.append((pd.DataFrame(), str(error)))
        assert results[0][1] == results[1][1]
        pd.testing.assert_frame_equal(results[0][0], results[1][0], check_exact=True)
