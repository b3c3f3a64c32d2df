# Each target sets up what it needs in $(VENV), given only Python 3.11 or later and a C compiler.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint reproduce benchmarks generated sanitize cross-link processors dist clean

demo: $(VENV)/.installed
	$(BIN)/tbcompile compare hill_us

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 8 --dist loadfile

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Runs every script, even after a miss, and fails if any did.
run_each = missed=; for script in $(1); do echo "== $$script"; \
	$(BIN)/python $$script $(ARGS) || missed="$$missed $$script"; done; \
	test -z "$$missed" || { echo "Failed:$$missed"; exit 1; }
scripts_in = $(shell grep -l '^if __name__ == "__main__"' $(1)/*.py)

reproduce: $(VENV)/.installed-dev
	@$(call run_each,$(call scripts_in,reproduce))

# `make benchmarks ARGS=--quick` runs them at small sizes.
benchmarks: $(VENV)/.installed-dev
	@$(call run_each,$(filter-out benchmarks/harness.py,$(call scripts_in,benchmarks)))

generated: $(VENV)/.installed
	$(BIN)/python generated/update.py

# Python itself is not instrumented, so the sanitizer's library must be loaded first. Needs gcc.
SANITIZED ?= tests/engines tests/models/test_arkansas.py tests/frontend/test_language_time.py
sanitize: $(VENV)/.installed-dev
	CC="env -u LD_PRELOAD gcc" \
	TBCOMPILE_CFLAGS="-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all" \
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
	$(BIN)/python -m pytest --capture=sys $(SANITIZED)

cross-link: $(VENV)/.installed-dev
	$(BIN)/python tools/cross_link.py $(ARGS)

# Needs Debian or Ubuntu on x86-64, and qemu-user. `ARGS="--only arm64 -- tests/engines/ode"` runs a part.
processors: $(VENV)/.installed-dev
	$(BIN)/python tools/processors.py $(ARGS)

dist: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet build
	$(BIN)/python -m build

clean:
	rm -rf $(VENV) dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "tbcompile needs Python 3.11 or later: run make PYTHON=/path/to/python3.11"; exit 1; }
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.installed: pyproject.toml | $(VENV)/.created
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/.created
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/.installed
