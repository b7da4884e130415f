# make              run every notebook into reproduction/; ARGS="-p q 50" goes to causal-core reproduce
# make test         ruff, mypy, pytest (which builds and checks the book) and nbval
# make test-slow    the long simulations, which make test leaves out
# make test-lowest  pytest on the lowest versions that pyproject.toml allows
# make lab          open the notebooks in JupyterLab
# make refresh      rebuild the committed notebooks and figures/ from their twins; NB="03 05" picks some
# make prose        the same without running them, when only the text or the bibliography has changed
# make book         build the book, a static site, into build/book/html

PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
LOWEST := .venv-lowest

# Work runs side by side in processes, so BLAS threads would only contend.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1
# nbval asks for the kernel "python3": let that be the one in .venv, not a user's own.
export JUPYTER_PATH := $(CURDIR)/.venv/share/jupyter

.PHONY: reproduce test test-slow test-lowest lint check-notebooks lab refresh prose book

reproduce: $(INSTALLED)
	$(BIN)/causal-core reproduce $(ARGS)

# loadscope keeps the cells of a notebook in order, on one worker.
test: lint
	$(BIN)/pytest --numprocesses auto --dist loadscope -m "not slow" --nbval notebooks tests

test-slow: $(INSTALLED)
	$(BIN)/pytest --numprocesses auto -m slow tests

# Without nbval: the notebooks' outputs are compared exactly, which takes the pinned versions.
test-lowest: export JUPYTER_PATH := $(CURDIR)/$(LOWEST)/share/jupyter
test-lowest: export NUMBA_CACHE_DIR := $(CURDIR)/$(LOWEST)/numba
test-lowest:
	test -x $(LOWEST)/bin/pip || $(PYTHON) -m venv $(LOWEST)
	$(PYTHON) .ci/lowest_versions.py > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check -r $(LOWEST)/lowest.txt -e ".[formats,test]"
	$(LOWEST)/bin/pytest --numprocesses auto --dist loadscope tests

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

check-notebooks: $(INSTALLED)
	$(BIN)/pytest --quiet tests/test_notebooks.py

# Autosave is off, so that running a notebook does not change the checkout. The other settings
# make a link open a page of the manual as it is meant to be read, and land on its target.
lab: $(INSTALLED)
	@mkdir -p .venv/share/jupyter/lab/settings
	@cp docs/jupyterlab.json .venv/share/jupyter/lab/settings/overrides.json
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks/00_start_here.ipynb $(ARGS)

refresh: | $(INSTALLED)
	$(BIN)/python -m causal_study.running.refresh $(NB)

prose: | $(INSTALLED)
	$(BIN)/python -m causal_study.running.prose $(NB)

# From nothing each time: Sphinx keeps the pages of deleted sources, and does not repeat a warning.
book: $(INSTALLED)
	rm -rf build/book
	$(BIN)/sphinx-build -M html . build/book --conf-dir docs/book --fail-on-warning --quiet
	@echo "Open build/book/html/index.html in a browser."

$(INSTALLED): requirements.txt pyproject.toml causal_core/__init__.py
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or newer is needed: make PYTHON=/path/to/python"; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation -e .
	touch $@
