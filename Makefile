PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SUPPORTED := import sys; sys.exit(sys.version_info < (3, 11))

# Notebooks must run on the environment's Python, whatever else is on the PATH.
IN_VENV := PATH="$(abspath $(BIN)):$$PATH"

.PHONY: install book pdf outputs test quick verify chapters edits any-cpu lint package lab handouts bench lock clean

install: $(VENV)/.installed

# An environment that is broken, or of a Python that is too old, is made again.
$(VENV)/.installed: requirements.txt pyproject.toml
	@if ! $(BIN)/python -c "import pip; $(SUPPORTED)" 2>/dev/null; then \
		$(PYTHON) -c "$(SUPPORTED)" 2>/dev/null || { \
			echo "nystrom-iw needs Python 3.11 or later, which '$(PYTHON)' is not, so name one, as in: make $(or $(MAKECMDGOALS),install) PYTHON=python3.13" >&2; \
			exit 1; }; \
		$(PYTHON) -m venv $$(test -f $(VENV)/pyvenv.cfg && echo --clear) $(VENV); \
	fi
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python \
		-r requirements.txt -e .
	touch $@

# Runs only the chapters whose code has changed.
book: install
	$(IN_VENV) python -m tools.chapters
	$(IN_VENV) jupyter-book build . -W --keep-going -n --all

# Needs TeX, and says what to install if there is none.
pdf: install
	$(IN_VENV) python -m tools.chapters
	$(IN_VENV) python -m tools.pdf

# Runs every chapter, or those of CHAPTERS, and then builds the book.
outputs: install
	$(IN_VENV) python -m tools.chapters --force $(CHAPTERS)
	$(MAKE) book

# The arithmetic of a test run: BLAS threads for each of two workers, NumPy's vector
# code (native or baseline), and OpenBLAS's kernels (native, or a name of its own).
THREADS ?= 1
SIMD ?= native
BLAS ?= native
ARITHMETIC = $(IN_VENV) bash tools/with_arithmetic.sh $(THREADS) $(SIMD) $(BLAS)

# The long files come first, so that both workers end together.
test: install
	$(ARITHMETIC) pytest -n 2 --nbval book tests nystrom_iw

quick: install
	$(ARITHMETIC) pytest -n 2 -q -m "not slow" tests nystrom_iw

# RENEW=1 also writes what the tests found into the Claims page.
verify: install
	$(ARITHMETIC) python -m tools.claims.verify

chapters: install
	$(ARITHMETIC) pytest -n 2 -q --nbval book

# Every pair of settings occurs in one of these four runs.
any-cpu:
	$(MAKE) chapters THREADS=1 SIMD=native BLAS=native
	$(MAKE) chapters THREADS=2 SIMD=baseline BLAS=native
	$(MAKE) chapters THREADS=2 SIMD=native BLAS=Sandybridge
	$(MAKE) chapters THREADS=1 SIMD=baseline BLAS=Sandybridge

# DRAWS edits of each kind for each chapter, drawn with SEED. DRAWS=0 tries them all.
DRAWS ?= 1
SEED ?= 0
edits: install
	$(ARITHMETIC) python -m tools.chapters.edits $(CHAPTERS) --draws $(DRAWS) --seed $(SEED)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

package: install
	bash tools/check_package.sh $(abspath $(BIN))

lab: install
	$(IN_VENV) python -m tools.chapters.copies
	cd my-notebooks && $(IN_VENV) jupyter lab index.ipynb

# The notebooks without their solutions, in handouts/.
handouts: install
	$(IN_VENV) python -m tools.chapters.handouts

bench: install
	$(BIN)/uv pip install --quiet --python $(BIN)/python -r benchmarks/requirements.txt
	$(BIN)/python -m benchmarks
	$(IN_VENV) python -m tools.chapters

COMPILE := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 \
	--no-header --no-annotate pyproject.toml

lock: install
	$(COMPILE) --extra dev -o requirements.txt
	$(COMPILE) --extra bench -c requirements.txt -o benchmarks/requirements.txt

clean:
	rm -rf _build dist
