PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo probe docs test test-slow lint compiled

install: .venv/.installed

demo: install
	$(BIN)/ptzd demo $(ARGS)

probe: install
	@test -n "$(CAMERA)" || { echo "Name the camera, like: make probe CAMERA=onvif://admin@192.168.1.64"; exit 2; }
	@$(BIN)/ptzd probe '$(CAMERA)' --move --record recording $(ARGS)

docs: .venv/.installed-dev
	$(BIN)/python -m docs.generate

test: lint compiled
	$(BIN)/pytest -n 4 --maxschedchunk 1 -m "not slow" $(ARGS)

test-slow: compiled
	$(BIN)/pytest -n 4 --dist worksteal -m slow $(ARGS)

# Compiled once here, and not again by each of the many processes that the tests start.
compiled: .venv/.installed-dev
	tests/install-system-packages
	$(BIN)/python -m compileall -q ptzd drivers calibration
	$(BIN)/ptzd compile

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	DENO_NO_UPDATE_CHECK=1 $(BIN)/deno lint --quiet

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "ptzd needs Python 3.11 or later. Try: make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv .venv || { echo "On Debian: sudo apt-get install python3-venv"; exit 1; }

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[terrain]'
	$(BIN)/ptzd compile
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/.installed
