"""The pages of docs/, and the site's Library part that is made from them."""

import re
import sys
import warnings

import matplotlib.pyplot as plt
import pytest
from support import ROOT

sys.path.insert(0, str(ROOT / "tools"))
import library

PAGES = sorted(ROOT.glob("docs/*.md"))


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.name)
def test_the_examples_run_and_warn_only_where_they_say_so(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    with plt.rc_context():
        for _, code, notes in library.examples(text):
            with warnings.catch_warnings(record=True) as given:
                warnings.simplefilter("always" if "warns" in notes else "error")
                exec(code, names)
            assert bool(given) == ("warns" in notes), code
            plt.close("all")
    for link in re.findall(r"\]\(([\w./-]+)[#)]", text):
        assert (page.parent / link).exists()


def test_every_page_is_in_the_contents():
    contents = (ROOT / "book" / "_toc.yml").read_text(encoding="utf-8")
    assert sorted(re.findall(r"file: library/(\w+)", contents)) == [page.stem for page in PAGES]
