PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Tests pin PyTorch, so that results repeat; the `deep` extra admits a wider range.
TORCH := torch==2.13.0

.PHONY: demo test test-lowest lint bench guard-release

demo: $(VENV)/.runs $(VENV)/.kernels
	$(BIN)/insula demo

# Bytecode and kernels are compiled once, up front, and not by each process that the tests start.
test: lint $(VENV)/.kernels
	$(BIN)/python -m compileall -q dsp models service clients/python scripts
	$(BIN)/python -c "from insula.service.pipeline.warm import warm; warm()"
	$(BIN)/pytest --numprocesses 3 --dist loadfile

# The live tests, on the oldest version of each library that pyproject.toml admits.
LOWEST := build/lowest
LIVE_TESTS := web/access web/routes web/test_sockets.py cli/test_live_path.py cluster features
test-lowest:
	$(PYTHON) -m venv $(LOWEST)
	sed -n '/^dependencies = /,/^]/p; /^nats = /p' pyproject.toml \
		| sed -n 's/.*"\([a-z0-9-]*\)>=\([0-9.]*\).*/\1==\2/p' > $(LOWEST)/versions.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/versions.txt --editable ".[nats]" \
		httpx hypothesis playwright psutil pytest pytest-timeout
	NUMBA_CACHE_DIR=$(LOWEST)/kernels $(LOWEST)/bin/pytest $(addprefix tests/service/,$(LIVE_TESTS))

# mypy does not follow the package mapping in pyproject.toml, so it is given the tree as links.
lint: $(VENV)/.develops
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typed/insula
	for package in dsp models service; do ln -sfn ../../../$$package build/typed/insula/; done
	ln -sfn ../../../clients/python build/typed/insula/client
	MYPYPATH=build/typed $(BIN)/mypy --strict -p insula -p bench -p scripts
	PYTHONPATH=build/typed $(BIN)/lint-imports --no-cache

bench: $(VENV)/.develops $(VENV)/.kernels
	$(BIN)/pip install --quiet --editable ".[bench]"
	$(BIN)/python -m bench.$(or $(NAME),$(error name one, as in: make bench NAME=latency))

guard-release: $(VENV)/.develops
	$(BIN)/python -m scripts.release $(or $(COMMIT),$(error name one, as in: make guard-release COMMIT=HEAD))

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# numba's cache does not notice a change in a kernel that another file's kernels call.
$(VENV)/.kernels: $(shell find dsp -name '*.py') | $(BIN)/python
	find dsp models service -name '*.nb[ic]' -delete
	touch $@

$(VENV)/.runs: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[devices]"
	touch $@

$(VENV)/.develops: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet $(TORCH) --editable ".[deep,devices,nats,dev]"
	touch $@ $(VENV)/.runs
