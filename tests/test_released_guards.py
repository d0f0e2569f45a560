"""Each check of a release fails on a break, and passes an addition."""

import argparse
import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from released import (
    HERE,
    command,
    course,
    examples,
    flags,
    inputs,
    keys,
    names,
    objects,
    recorded,
    signatures,
)

import countlib as cl

pytestmark = pytest.mark.filterwarnings("ignore")
VERSION = "0.1.0"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return inputs.write(tmp_path_factory.mktemp("inputs"))


def remove(monkeypatch, kind, name):
    for base in kind.__mro__:
        if name in vars(base):
            monkeypatch.delattr(base, name)


def name_faults():
    return list(names.breaks(recorded(VERSION, "names")))


def object_faults(folder, *starts):
    """Of the tour's lines that start so."""
    old = recorded(VERSION, "objects")
    starts = ("import ", "students =", *starts)
    lines = [line for line in old["lines"] if line["code"].startswith(starts)]
    return [fault.rpartition(": ")[2] for fault in objects.breaks(old | {"lines": lines}, folder)]


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        ("(a, b=1, *, c=None, **options)", None),
        ("(a, b=1, d=2, *, e=3, c=None, **others)", None),
        ("(a=0, b=1, c=None, **options)", None),
        ("(a, renamed=1, *, c=None, **options)", "lost the argument b"),
        ("(a, b=1, **options)", "lost the argument c"),
        ("(a, d=2, b=1, *, c=None, **options)", "no longer takes b in position 2"),
        ("(a, *, b=1, c=None, **options)", "no longer takes b in position 2"),
        ("(a, /, b=1, *, c=None, **options)", "no longer takes a by name"),
        ("(a, b, *, c=None, **options)", "now requires b"),
        ("(a, b=1, *, c=None, d, **options)", "now requires d"),
        ("(a, b=2, *, c=None, **options)", "changed the default of b from 1 to 2"),
        ("(a, b=1, *, c=None)", "no longer takes **options"),
    ],
)
def test_signatures(new, fault):
    found = list(signatures.breaks("(a, b=1, *, c=None, **options)", new))
    assert found == ([fault] if fault else [])


def test_a_method_that_only_forwarded_may_spell_out_its_arguments():
    old = signatures.promised(lambda params, *arguments, **options: None)
    assert not list(signatures.breaks(old, "(params, steps, *, seed=None)"))
    assert list(signatures.breaks(old, "(values)")) == ["lost the argument params"]


def test_a_removed_name_fails(monkeypatch):
    monkeypatch.delattr(cl.diagnostics, "runs_test")
    monkeypatch.setattr(cl, "__all__", [name for name in cl.__all__ if name != "INAR"])
    monkeypatch.delattr("countlib.course.variants.thinned")
    assert [fault.partition(" (")[0] for fault in name_faults()] == [
        "countlib.INAR has left __all__",
        "countlib.diagnostics.runs_test is gone",
        "countlib.course.variants.thinned is gone",
    ]


def test_a_renamed_argument_fails_and_an_added_one_passes(monkeypatch):
    monkeypatch.setattr(cl.climate, "wet_days", lambda precip, above=0.0, *, below=None: None)
    assert not name_faults()
    monkeypatch.setattr(cl.climate, "wet_days", lambda precip, threshold=0.0: None)
    assert name_faults() == ["countlib.climate.wet_days lost the argument above"]


def test_an_error_that_leaves_its_base_fails(monkeypatch):
    monkeypatch.setattr(cl, "DataError", type("DataError", (Exception,), {}))
    assert name_faults() == ["countlib.DataError is no longer a builtins:ValueError"]


def test_a_name_that_loads_only_after_another_fails(tmp_path):
    (package := tmp_path / "countlib").mkdir()
    (package / "__init__.py").touch()
    (package / "plots.py").write_text("pit = None", encoding="utf-8")
    script = [sys.executable, HERE / "first_use.py", "countlib.plots:pit", "countlib:plots"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(script, env=environment, capture_output=True, text=True)
    assert done.returncode and "has no attribute 'plots'" in done.stderr


def test_an_inherited_member_that_goes_or_changes_fails(monkeypatch, folder):
    remove(monkeypatch, cl.Fit, "dropped")
    monkeypatch.setattr(cl.Fit, "bic", lambda self: 0.0)
    assert object_faults(folder, "poisson =", "fit =") == [
        ".bic has become a method",
        ".dropped is gone (AttributeError)",
    ]


def test_a_class_that_is_only_returned_is_held(monkeypatch, folder):
    wet = cl.climate.wet_days(cl.datasets.load("seattle")["precip"])
    window = type(cl.MarkovChain("wet ~ lag(wet, 1)", wet).fit().window())
    monkeypatch.setattr(window, "dry_run", lambda self, days: None)
    faults = object_faults(folder, "seattle =", "wet =", "markov =", "chain =", "week =")
    assert faults == [".dry_run lost the argument length", ".dry_run now requires days"]


def test_a_lost_column_fails(monkeypatch, folder):
    load = cl.datasets.load
    monkeypatch.setattr(cl.datasets, "load", lambda name: load(name).drop(columns="phd"))
    assert object_faults(folder) == ["lost 'phd' from its labels"]


def test_a_tour_that_misses_a_returned_class_is_refused():
    fit = cl.Poisson("y ~ 1", {"y": [1, 2, 3]}).fit()
    assert type(fit.summary()).__name__ in objects.unvisited([], [fit])
    assert type(fit.summary()).__name__ not in objects.unvisited([], [fit, fit.summary()])


@pytest.mark.parametrize(
    ("flag", "changes", "fault"),
    [
        ("--given", {"flags": ["--before"]}, "dry-spell --given is gone"),
        ("--given", {"choices": ["wet"]}, "dry-spell --given lost the choice dry"),
        ("--given", {"required": True}, "dry-spell --given is now required"),
        ("--given", {"nargs": 2}, "dry-spell --given takes another number of values"),
        ("--days", {"default": 10}, "dry-spell --days changed its default from 7 to 10"),
        ("--given", {"flags": ["--given", "--before"], "choices": ["wet", "dry", "any"]}, None),
    ],
)
def test_flags(monkeypatch, flag, changes, fault):
    add = argparse._ActionsContainer.add_argument

    def altered(self, *words, **options):
        if flag in words:
            options |= changes
        return add(self, *options.pop("flags", words), **options)

    monkeypatch.setattr(argparse._ActionsContainer, "add_argument", altered)
    old = {"countlib dry-spell": recorded(VERSION, "flags")["countlib dry-spell"]}
    found = list(flags.breaks(old, flags.record("countlib dry-spell")))
    assert found == ([f"countlib {fault}"] if fault else [])


def test_a_removed_command_fails():
    old = recorded(VERSION, "flags")
    new = {words: found for words, found in old.items() if words != "countlib course init"}
    assert list(flags.breaks(old, new)) == ["countlib course init is gone"]


def test_a_removed_key_fails_and_an_added_one_passes(folder):
    line, old = next(iter(recorded(VERSION, "keys").items()))
    content = keys.output(line, folder)
    content["params"]["alpha"]["z"] = 1.0
    assert not list(keys.breaks(old, content))
    del content["params"]["alpha"]["std_err"]
    assert list(keys.breaks(old, content | {"version": 2, "nobs": "150", "aic": None})) == [
        "/version was 1, and is 2",
        "/nobs was number, and is text",
        "/aic was number, and is null",
        "/params/alpha/std_err is gone",
    ]


def test_a_key_that_only_some_entries_lose_fails():
    old = keys.shape({"claims": [{"needs": None}, {"needs": {"file": "a", "how": "b"}}]})
    assert list(keys.breaks(old, {"claims": [{}, {"needs": {"file": "a"}}]})) == [
        "/claims[]/needs is gone from some entries",
        "/claims[]/needs/how is gone",
    ]


def test_an_example_that_stops_running_fails(monkeypatch, folder, tmp_path):
    pages = recorded(VERSION, "examples")
    with pytest.raises(command.Failed, match=r"visits\.csv .* exits with 2"):
        examples.run(pages["docs/commands.md"], tmp_path)
    monkeypatch.delattr(cl.diagnostics, "lr_test")
    with pytest.raises(AttributeError, match="lr_test"):
        examples.run(pages["docs/diagnostics.md"], folder)


def test_a_course_that_is_refused_fails(tmp_path):
    root = course.unpack(HERE / VERSION / "course.tar.xz", tmp_path)
    (root / "course.json").write_text(json.dumps({"version": 999}), encoding="utf-8")
    [fault] = course.breaks(recorded(VERSION, "course"), root)
    assert "exits with 2" in fault


def test_a_course_that_loses_anything_fails(tmp_path):
    root = course.unpack(HERE / VERSION / "course.tar.xz", tmp_path)
    # With no notebook to run again, the database is all that there is.
    (root / "submitted" / "007" / "warm_spells" / "warm_spells.ipynb").unlink()
    with closing(sqlite3.connect(root / "gradebook.db")) as database, database:
        database.execute("UPDATE grade SET manual_score = NULL WHERE manual_score = 4.5")
        database.execute("UPDATE grade SET auto_score = 0 WHERE auto_score = 2")
        database.execute("UPDATE comment SET manual_comment = NULL")
    (root / "students.csv").write_text("id\n007\ns2\ns3\n", encoding="utf-8")
    assert set(course.breaks(recorded(VERSION, "course"), root)) >= {
        "submitted/007/warm_spells/warm_spells.ipynb is gone",
        "gradebook.csv, s4, warm_spells: the row is gone",
        "gradebook.csv, s2, warm_spells: automatic was '26', and is '24'",
        "marks.csv, 007, warm_spells, derivation: mark was '4.5', and is ''",
        "marks.csv, s2, warm_spells, derivation: comment was 'Complete.', and is ''",
        "the feedback of s2 lost the comment on derivation",
    }


def test_a_renamed_question_fails():
    [fault] = course.lost_questions({"warm_spells": ["moments", "never_asked"]})
    assert "never_asked" in fault
