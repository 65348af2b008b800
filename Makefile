PYTHON ?= python3
BIN := .venv/bin
# Stubs refuse a protobuf or grpcio that is older than their compiler, so the compiler is old, and is installed apart.
PROTOC_VERSION := 1.66.2
PROTOC := .venv/protoc-$(PROTOC_VERSION)
# The extras cec and dashboard raise floors of the core, which would then go untried.
LOWEST := .venv/lowest
LOWEST_EXTRAS := postgres,analysis,dask,gest,optuna
LOWEST_TESTS := $(addprefix tests/, algorithms/test_options.py algorithms/models/test_estimate.py \
	analysis/test_statistics.py benchmarks/test_classic.py cli/test_studies.py space/test_known.py \
	integrations/test_optuna.py plots/test_plot.py server/http/test_routes.py sheets/test_workbooks.py \
	storage/test_postgres.py study/test_results.py)
NEWEST := .venv/newest
NEWEST_TESTS := $(addprefix tests/, algorithms/models/test_threads.py cli/test_run.py cli/test_studies.py \
	evaluation/test_executors.py server/http/test_routes.py sheets/test_workbooks.py \
	storage/sqlite/test_connections.py storage/test_codec.py study/test_results.py)
# Deprecations in askt's own modules are errors. Unlike -W, pytest's setting takes a pattern of modules.
NEWEST_WARNINGS := error::RuntimeWarning error::DeprecationWarning:askt.* error::PendingDeprecationWarning:askt.*
# Tests and workers already fill the cores.
export OPENBLAS_NUM_THREADS := 1
# They start many processes, each of which would compile askt anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-system test-lowest test-newest lint manual stubs options perf

demo: .venv/.has-cec  ## Optimize through a server that is killed part-way
	$(BIN)/python examples/demo.py

test: .venv/.has-test  ## The tests that need only Python
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not system"

test-system: .venv/.has-test  ## The tests that need what .ci/run installs
	$(BIN)/pytest -q -n 3 -m system

test-lowest: $(LOWEST)/floors.txt  ## A test of each dependency, at the lowest version that pyproject.toml allows
	$(LOWEST)/bin/python -m pytest -q -n 2 --disable-warnings $(LOWEST_TESTS)

test-newest: $(NEWEST)/.has-tests  ## A core set of tests on conda-forge's newest Python; it needs micromamba
	$(NEWEST)/bin/python --version
	$(NEWEST)/bin/python -m pytest -q -n 2 --dist worksteal -m "not system" \
		-o "filterwarnings=$$(printf '%s\n' $(NEWEST_WARNINGS:%='%'))" $(NEWEST_TESTS)

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32 askt server/askt_server
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin askt server/askt_server
	$(BIN)/lint-imports
	$(BIN)/buf lint proto
	$(BIN)/buf format --diff --exit-code proto

manual: .venv/.has-dev  ## Build the manual as a site, in build/manual
	$(BIN)/mkdocs build

stubs: .venv/.has-dev $(PROTOC)  ## Regenerate askt/v1 from proto/
	PATH="$(CURDIR)/$(BIN):$$PATH" PYTHONPATH=$(PROTOC) python -m grpc_tools.protoc -I proto --python_out=. \
		--grpc_python_out=. --mypy_out=quiet:. --mypy_grpc_out=quiet:. proto/askt/v1/*.proto

options: .venv/.has-cec  ## Regenerate docs/options.md from the algorithms
	$(BIN)/python docs/write_options.py > docs/options.md

perf: .venv/.has-perf  ## Time askt beside its peers
	$(BIN)/python -m perf.speed

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(PROTOC): | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-deps --target $@ grpcio-tools==$(PROTOC_VERSION)

$(LOWEST)/floors.txt: pyproject.toml .ci/floors.py | $(BIN)/python
	$(BIN)/python -m venv --clear --without-pip $(LOWEST)
	$(BIN)/python .ci/floors.py $(LOWEST_EXTRAS) > $@.new
	$(BIN)/python -m pip --python $(LOWEST)/bin/python install --quiet --no-compile --prefer-binary --constraint $@.new \
		--editable ".[$(LOWEST_EXTRAS)]" cryptography httpx hypothesis pytest pytest-timeout pytest-xdist xlsxwriter
	mv $@.new $@

$(NEWEST)/.has-tests: pyproject.toml | $(BIN)/python
	rm -rf $(NEWEST)
	micromamba create --quiet --yes --prefix "$(abspath $(NEWEST))" --override-channels --channel conda-forge python pip
	$(NEWEST)/bin/python -m pip install --quiet --no-compile --prefer-binary --root-user-action ignore \
		--editable ".[cec]" cryptography httpx2 hypothesis pytest pytest-timeout pytest-xdist xlsxwriter
	touch $@

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
