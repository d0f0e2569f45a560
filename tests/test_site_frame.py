"""The site's links out, its descriptions, and what it publishes for Binder."""

import sys
import tomllib

import pytest
from docutils.core import publish_doctree
from packaging.specifiers import SpecifierSet
from support import ROOT

sys.path.insert(0, str(ROOT / "tools"))
from downloads import binder_files, installing
from offer_pdf import PDF, offer_pdf
from site_frame import description, repository_links, site_address, source_of


@pytest.mark.parametrize(
    ("page", "source"),
    [
        ("index", "book/index.md"),
        ("chapters/02_warm_spells", "chapters/02_warm_spells.md"),
        ("library/chains", "docs/chains.md"),
        ("reference/countlib.Hurdle", "countlib/models/hurdle.py"),
        ("_modules/countlib/climate/spells", "countlib/climate/spells.py"),
        ("api", None),
        ("genindex", None),
        ("_modules/index", None),
    ],
)
def test_a_page_is_edited_where_it_is_written(page, source):
    assert source_of(page) == source
    edits = [link["url"] for link in repository_links(page, "own/book") if "/edit/" in link["url"]]
    assert edits == [f"https://github.com/own/book/edit/main/{source}"] * bool(source)
    assert repository_links(page, None) == []


def test_an_owners_own_site_has_no_folder():
    assert site_address("Own/book") == "https://own.github.io/book/"
    assert site_address("Own/own.github.io") == "https://own.github.io/"


def test_a_description_skips_the_links_and_ends_with_a_sentence():
    sentence = "Warm spells are counted in days, and a year may have none at all. "
    page = publish_doctree(f"Download this chapter as a notebook\n\n{sentence * 5}")
    assert description(page) == (sentence * 3).strip()


def test_a_download_says_how_to_install():
    (note,) = installing(None)
    assert "-py3-none-any.whl" in note.source and "http" not in note.source
    note, code = installing("own/book")
    assert "git+https://github.com/own/book" in code.source and "next cell" in note.source


def test_binder_gets_a_python_that_the_library_allows():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    version = binder_files("own/book")["runtime.txt"].strip().removeprefix("python-")
    assert version in SpecifierSet(project["requires-python"])


def test_the_pdf_is_offered_once_and_only_when_it_is_there(tmp_path):
    page = tmp_path / "index.html"
    page.write_text('<div class="ways docutils"><p><a>Read</a></p></div><p></p>', encoding="utf-8")
    with pytest.raises(SystemExit, match="make pdf"):
        offer_pdf(tmp_path)
    (tmp_path / PDF).touch()
    offer_pdf(tmp_path)
    offer_pdf(tmp_path)
    assert page.read_text(encoding="utf-8").partition("</div>")[0].count(PDF) == 1
