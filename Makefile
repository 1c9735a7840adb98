# Every target keeps its environment in .venv. Choose the interpreter with PYTHON=python3.12,
# and pass options on with ARGS, as in: make book ARGS="--only prostate"
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
EXTRAS := book,dev
OLDEST := .venv/oldest
R_ENV := .venv/r
SITE := _build/html
PORT ?= 8000

# Where this is set, every import is compiled anew.
unexport PYTHONDONTWRITEBYTECODE

# Install the project with the extras in $(1): by uv, which is far quicker, or else by pip.
# uv does not read pip's configuration; to use pip alone, pass UV=false.
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
UV := $(PIP) uv && $(BIN)/uv pip install --quiet --system-certs --python $(BIN)/python -c constraints.txt
install = { $(UV) -e '.[$(1)]'; } || { echo "Using pip, which takes a few minutes."; $(PIP) -e '.[$(1)]'; }

.PHONY: book serve lab test kernels test-browser lint readings bench check-notebooks check-wheel check-install check-pins check-oldest check-peers check-r pins setup

book: $(READY)
	$(BIN)/bkfpaper book $(ARGS)

serve: $(SITE)/index.html | $(READY)
	$(BIN)/python -m http.server --bind 127.0.0.1 --directory $(SITE) $(PORT)

# Jupyter's settings stay inside .venv, so that your own are neither read nor changed.
lab: export JUPYTER_CONFIG_DIR := $(CURDIR)/.venv/jupyter
lab: .venv/.lab
	$(BIN)/jupytext-config set-default-viewer python
	$(BIN)/jupyter-lab --ip 127.0.0.1 --LabApp.default_url=/lab/tree/notebooks $(ARGS)

# The tests use every core. ARGS="-n 0" runs them in one process, as a debugger needs.
test: kernels
	$(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

kernels: $(READY)
	$(BIN)/python .ci/compile_kernels.py

test-browser: $(SITE)/index.html | $(READY)
	$(BIN)/python -m pytest tests/browser -n 2 $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Compute the rows that data/results lacks for the other readings of the manuscript. It resumes.
readings: $(READY)
	$(BIN)/python -m bkfbook.replication.runs $(ARGS)

bench: $(READY)
	$(BIN)/python -m tests.benchmarks $(ARGS)

# Run every notebook by plain papermill under other parameters. ARGS="-k aft" chooses one.
check-notebooks: $(READY)
	$(BIN)/python -m pytest tests/book/check_notebooks.py -n auto --maxprocesses 4 $(ARGS)

# Install into new environments outside the checkout, and use the package there.
check-wheel: $(READY)
	$(BIN)/python tests/check_install.py --light

check-install: $(READY)
	$(BIN)/python tests/check_install.py

# Rewrite constraints.txt after a change to pyproject.toml. ARGS=--upgrade moves every pin.
pins: | $(BIN)/uv
	$(BIN)/python .ci/pins.py write $(ARGS)

check-pins: | $(BIN)/uv
	$(BIN)/python .ci/pins.py check

# The package's tests, on the oldest version of each dependency that pyproject.toml allows.
check-oldest: | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(OLDEST)
	$(BIN)/uv pip install --quiet --system-certs --python $(OLDEST) --only-binary :all: \
		--resolution lowest-direct -e '.[formats]'
	$(BIN)/uv pip install --quiet --system-certs --python $(OLDEST) hypothesis polars pytest pyyaml
	$(OLDEST)/bin/python -m pytest --ignore tests/book $(ARGS)

# Without the packages these tests would be skipped, so their presence is checked first.
check-peers: $(READY)
	@$(call install,peers)
	$(BIN)/python -c 'from bkfpaper.study.methods.peers import peers_installed as found; assert found()'
	$(BIN)/python -m pytest tests/study/test_peers.py tests/study/test_wide_designs.py $(ARGS)

# Compute any of the book's rows from R that are missing, then test our comparators against R's.
# To use an R of your own, name it: make check-r BKFPAPER_RSCRIPT=/usr/bin/Rscript
check-r: export BKFPAPER_RSCRIPT ?= $(CURDIR)/$(R_ENV)/bin/Rscript
check-r: $(READY) $(if $(BKFPAPER_RSCRIPT),,$(R_ENV)/.installed)
	$(BIN)/python -c 'from bkfpaper.study import run; from bkfpaper.study.methods.r_packages import R_RUNS; [run(*each, folder="data/results") for each in R_RUNS]'
	$(BIN)/python -m pytest tests/study/test_r_packages.py $(ARGS)

setup: $(READY)

$(BIN)/uv:
	$(MAKE) setup

$(READY): pyproject.toml constraints.txt
	@test -x $(BIN)/pip || $(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "bkfpaper needs Python 3.11 or later. Name one, as in: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing into .venv"
	@$(call install,$(EXTRAS))
	touch $@

.venv/.lab: $(READY)
	@echo "Installing JupyterLab into .venv"
	@$(call install,lab)
	touch $@

# These are the versions that computed the stored rows, which record only Python's packages.
$(R_ENV)/.installed: | $(READY)
	@command -v micromamba > /dev/null || { echo "make check-r needs micromamba, to install R. Install it, or name an R of your own with BKFPAPER_RSCRIPT=path/to/Rscript."; exit 1; }
	micromamba create --yes --quiet --prefix $(CURDIR)/$(R_ENV) --override-channels --channel conda-forge \
		r-base=4.5 r-knockoff=0.3.6 r-glmnet=5.0 r-glasso=1.11 r-huge=1.5 r-jsonlite
	touch $@

$(SITE)/index.html: | $(READY)
	$(BIN)/bkfpaper book
