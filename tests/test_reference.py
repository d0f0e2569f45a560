"""The reference covers the public interface, and its docstrings are complete."""

import builtins
import doctest
import inspect
import re
import shutil
import symtable
import sys
from contextlib import chdir

import pytest
import yaml
from numpydoc.validate import validate
from pybtex.database import parse_file
from released import HERE, VERSIONS, inputs, interface, names, objects, recorded
from support import ROOT

sys.path.insert(0, str(ROOT / "tools"))
from reference.interface import SECTIONS, entries, lineage, members, own_members
from reference.markup import target
from reference.pages import add_reference
from reference.usage import uses, with_links

TOP = list(entries().values())
EVERY = TOP + [member for entry in TOP for member in own_members(entry).values()]
MODELS = [entry for entry in TOP if entry.section == "models" and entry.is_exported]
# numpydoc's codes: a docstring with a summary and known sections in order, and then every
# parameter, in order, and the result, each with a type and a description.
FORM = {"GL06", "GL07", "GL08", "SS01", "SS03", "SS06", "SA04"}
CALL = {"PR01", "PR02", "PR03", "PR04", "PR07", "PR10", "RT01", "RT03"}


def label(entry):
    return entry.path


@pytest.fixture(scope="module")
def staged(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    shutil.copytree(ROOT / "chapters", source / "chapters")
    shutil.copytree(ROOT / "docs", source / "library")
    shutil.copy(ROOT / "book" / "_toc.yml", source)
    add_reference(source)
    return source


@pytest.fixture(scope="module")
def written(staged):
    """The full name of every entry that the pages show."""
    text = "".join(page.read_text(encoding="utf-8") for page in staged.rglob("*.rst"))
    found = re.findall(r"^\.\. py:\w+:: ([\w.]+).*\n +:module: (.+)\n(?! +:no-types)", text, re.M)
    return {f"{module}.{name}" for name, module in found}


def test_every_docstring_passes_numpydoc():
    faults = [
        f"{entry.path}: {message}"
        for entry in EVERY
        for code, message in validate(entry.path)["errors"]
        if code in FORM or (code in CALL and entry.is_called)
    ]
    assert not faults, "\n".join(faults)


def test_a_result_is_described_wherever_one_is_annotated():
    # numpydoc looks for a return statement, which an abstract method lacks.
    for entry in EVERY:
        if inspect.isfunction(entry.thing):
            returns = str(entry.thing.__annotations__["return"]) not in ("None", "typing.NoReturn")
            assert not returns or entry.doc["Returns"] or entry.doc["Raises"], entry.path


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_a_model_has_an_example_a_reference_and_its_links(model, staged):
    assert any(line.startswith(">>>") for line in model.doc["Examples"])
    related = [name for group, _ in model.doc["See Also"] for name, _ in group]
    assert related and all(target(name, model) for name in related)
    works = parse_file(ROOT / "book" / "references.bib").entries.values()
    titles = [re.sub("[{}]", "", work.fields["title"]) for work in works]
    for cited in "\n".join(model.doc["References"]).split("\n\n"):
        assert any(" ".join(title.split()) in " ".join(cited.split()) for title in titles), cited
    page = (staged / "reference" / f"{model.path}.rst").read_text(encoding="utf-8")
    assert ":doc:`/chapters/" in page and ":doc:`/library/" in page


def test_an_example_imports_what_it_uses():
    # pytest gives a doctest its module's names, which a reader who pastes it does not have.
    for entry in EVERY:
        examples = doctest.DocTestParser().get_examples("\n".join(entry.doc["Examples"]))
        scope = symtable.symtable("".join(one.source for one in examples), entry.path, "exec")
        unbound = {name.get_name() for name in scope.get_symbols() if not name.is_local()}
        assert unbound <= set(dir(builtins)), entry.path


def test_every_released_name_has_an_entry(written):
    for version in VERSIONS:
        for thing in filter(callable, map(names.resolve, recorded(version, "names"))):
            assert entries()[thing].path in written


def test_every_class_that_a_public_call_is_annotated_to_return_has_a_page():
    ours = {kind for kind in objects._subclasses(object) if "countlib." in str(kind.__module__)}
    calls = [entry.thing for entry in EVERY if entry.is_called]
    returned = {word for call in calls for word in objects._returned(call)}
    assert not {kind for kind in ours if kind.__name__ in returned} - set(entries())


@pytest.mark.filterwarnings("ignore")
def test_every_member_of_what_the_tour_returns_has_an_entry(written, tmp_path):
    lines, scope = (HERE / "tour.txt").read_text(encoding="utf-8").splitlines(), {}
    with chdir(inputs.write(tmp_path)):
        things = [objects._run(line, scope) for line in lines]
    missing = set()
    for thing in (thing for thing in things if interface.is_ours(type(thing))):
        kind = next(kind for kind in type(thing).__mro__ if not kind.__name__.startswith("_"))
        owner = entries()[kind]
        # An argument that is kept under its own name is described among the parameters.
        arguments = {
            name
            for base in lineage(owner)
            for item in base.doc["Parameters"]
            for name in item.name.split(", ")
        }
        for name in interface.members(thing):
            kept = name in arguments and name not in members(owner)
            if not (name.startswith("_") or kept or target(name, owner) in written):
                missing.add(f"{owner.name}.{name}")
    assert not missing


def test_the_contents_list_every_page_under_the_summary(staged):
    contents = yaml.safe_load((staged / "_toc.yml").read_text(encoding="utf-8"))
    listed = re.findall(r"reference/[\w.]+", str(contents))
    assert sorted(listed) == sorted(f"reference/{p.stem}" for p in staged.glob("reference/*"))


CHAPTER = """The prose names cl.INAR.

```{code-cell} python
:tags: [hide-input]
from countlib import diagnostics as checks
from scipy.stats import poisson as Poisson
checks.acf(cl.Mixture("y ~ 1", data).fit()), Poisson, "cl.Hurdle"
```

```{code-cell} python
:tags: [remove-cell]
cl.ZeroInflated
```

**In the library.** See
this.

## Exercises
"""


def test_a_chapter_links_to_what_its_visible_code_uses():
    assert {entry.name for entry in uses(CHAPTER)} == {"Mixture", "MixtureFit", "acf"}
    added = with_links(CHAPTER, SECTIONS).partition("this.\n")[2].partition("## Exercises")[0]
    assert re.findall(r"`~.*\.(\w+)`", added) == ["Mixture", "MixtureFit", "acf"]
