"""The project's files agree with one another, and its layers stay apart."""

import ast
import re
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT

import countlib as cl

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
LAYERS = [
    {"_types", "errors", "__version__"},
    {"limits"},
    {"distributions", "design", "datasets", "io"},
    {"inference", "climate"},
    {"models"},
    {"diagnostics"},
    {"plots"},
    {"claims", "course"},
    {"cli"},
]


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pairs = (line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pairs}
    extras = [name for group in PROJECT["optional-dependencies"].values() for name in group]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier


def test_the_conda_environment_and_the_citation_agree_with_the_package():
    text = (ROOT / "environment.yml").read_text(encoding="utf-8")
    assert f"python{PROJECT['requires-python']}" in text
    assert "--constraint constraints.txt" in text
    assert set(re.search(r"\.\[(.*)\]", text)[1].split(",")) <= set(
        PROJECT["optional-dependencies"]
    )
    assert f"version: {cl.__version__}" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_imports_run_one_way():
    rank = {name: level for level, names in enumerate(LAYERS) for name in names}
    for path in (ROOT / "countlib").glob("*/**/*.py"):
        own = path.relative_to(ROOT).parts[1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("countlib"):
                for used in node.module.split(".")[1:2] or [alias.name for alias in node.names]:
                    assert used == own or rank[used] < rank[own], f"{path} imports {used}"


def test_importing_leaves_the_slow_packages_alone():
    code = """import sys, countlib
assert "pandas" not in sys.modules
[getattr(countlib, name) for name in countlib.__all__ if name not in {"claims", "plots"}]
assert not {"matplotlib", "statsmodels"} & set(sys.modules)"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("name", cl.datasets.names())
def test_every_data_set_loads_and_states_its_terms(name):
    assert len(cl.datasets.load(name)) > 100
    assert "Licence: " in cl.datasets.describe(name)


def test_a_misspelt_data_set_gets_a_suggestion():
    with pytest.raises(cl.DataError, match="Did you mean 'clemson'"):
        cl.datasets.load("clemsen")
