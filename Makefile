PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: bench book check-results check-install check-site test lint clean
.PRECIOUS: $(VENV)/.has-%

book: $(VENV)/.has-book
	$(BIN)/python tools/build_book.py

check-results: book
	$(BIN)/python tools/check_results.py

.PHONY: pdf
pdf: $(VENV)/.has-book
	test -f book/_build/html/objects.inv || $(MAKE) book
	$(BIN)/python tools/build_pdf.py

check-site: $(VENV)/.has-site
	$(BIN)/python tools/check_site.py

check-install:
	$(PYTHON) tools/check_install.py

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n 2

bench: $(VENV)/.has-bench
	for name in reading regression refits large robustness markov_search dynamic_factor; do \
	  $(BIN)/python benchmarks/$$name.py || exit 1; done

lint: $(VENV)/.has-lint
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python tools/lint_pages.py
	$(BIN)/python -m mypy

clean:
	rm -rf book/_build $(VENV)

$(VENV)/.has-%: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[$*]"
	$(BIN)/python -m compileall -q countlib
	touch $@
