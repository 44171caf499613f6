# Each target sets up what it needs in $(VENV). Only Python 3.10 or later and make are assumed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A file's tests share their fixtures, so each file stays on one worker.
PYTEST := $(BIN)/python -m pytest --numprocesses auto --dist loadfile
# The other acceptance tests, on a machine that has them.
ACCEPTANCE := $(wildcard $(patsubst %,../shared/acceptance/test_%.py,core cgm r questions readings intervals accuracy inputs consistent missing trial kinds joint units journal))

.PHONY: demo test lint docs r-docs validate vignettes benchmarks scaling dev

demo: $(VENV)/.base
	$(BIN)/python vignettes/quickstart.py

test: dev
	$(PYTEST) -m "not slow"

validate: dev
	$(PYTEST) -m slow
	$(if $(ACCEPTANCE),$(PYTEST) -p no:cacheprovider $(ACCEPTANCE))
	$(BIN)/python vignettes/render.py --output $(VENV)/vignettes

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.docs
	$(BIN)/python docs/site/build.py

# NAMESPACE and the help pages of the R package. Needs the R package roxygen2.
r-docs:
	Rscript -e 'roxygen2::roxygenise("r_bridge/rpkg")'

vignettes: dev
	$(BIN)/python vignettes/render.py
	$(BIN)/python docs/site/concepts.py

benchmarks: $(VENV)/.benchmarks
	$(BIN)/python -m benchmarks.studies
	$(BIN)/python -m benchmarks.dropouts
	$(BIN)/python -m benchmarks.channels
	$(BIN)/python -m benchmarks.units

scaling: $(VENV)/.benchmarks
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.question_times

dev: $(VENV)/.dev

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev $(VENV)/.docs $(VENV)/.benchmarks: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
