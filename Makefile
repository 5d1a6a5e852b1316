# Each target sets up what it needs in .venv. Only Python 3.11 or later must be there already.
PYTHON ?= python3
VENV ?= .venv
KICAD_PYTHON ?= /usr/bin/python3
PORT := auto
SEED := 0
BIN := $(VENV)/bin
STUBS := $(VENV)/rp2-stubs
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo panel flash bench test test-chip test-browser test-long lint docs layout boards \
	board-figures unit-figures survey-figures tester-figures figures timing campaign mutants faults \
	portable clean

demo: $(VENV)/.installed
	$(BIN)/sparecard sim craigendoran

# make panel [SITE=mysite.toml]
panel: $(VENV)/.installed-panel
	$(BIN)/sparecard panel "$(or $(SITE),craigendoran)"

# make flash ROLE=control [SITE=mysite.toml] [UNIT=west] [PROGRAM=mine.gen] [PORT=emulator]
flash: $(VENV)/.installed-chip
	$(if $(ROLE),,$(error give the role, as in `make flash ROLE=control`))
	$(BIN)/sparecard flash "$(ROLE)" --port "$(PORT)" $(if $(SITE),--site "$(SITE)") \
		$(if $(UNIT),--unit "$(UNIT)") $(if $(PROGRAM),--program "$(PROGRAM)")

bench: $(VENV)/.installed-chip
	$(BIN)/sparecard bench --port "$(PORT)"

test: lint
	$(BIN)/pytest -n auto --dist loadgroup -m "not long and not browser"

# The chip tests of `make test`, alone. They need the MicroPython image.
test-chip: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --dist loadgroup -m "chip and not long"

# The panel, in headless Chromium. It needs chromium and chromedriver on the PATH.
test-browser: $(VENV)/.installed-dev
	$(BIN)/pytest -m browser

# The chip tests that need boots of their own, or seconds of emulated time.
test-long: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --dist loadgroup -m long

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy tools firmware/sparecard_core benchmarks boards cad --exclude boards/word-
	for board in boards/word-*; do $(BIN)/mypy $$board || exit; done
	MYPYPATH=$(STUBS) $(BIN)/mypy --config-file firmware/mypy.ini --custom-typeshed-dir $(STUBS) firmware

# The carriers' pages, from boards/.
docs: $(VENV)/.installed
	$(BIN)/python -m sparecard.hardware.carrier_pages docs/carriers

# Draws, places and routes the boards afresh from their circuits. make layout [BOARD=mux]
layout: $(VENV)/.installed-dev
	$(BIN)/python -m cad layout $(BOARD)

# Has KiCad check the boards and write what is needed to order them, and then runs ngspice.
boards: $(VENV)/.installed-dev $(VENV)/.installed-kicad
	$(BIN)/python -m cad check $(BOARD)
	$(BIN)/python -m cad analogue

# The firmware on the boards' netlists. make board-figures [SEED=1] [ONLY=faults]
board-figures: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.boards --seed "$(SEED)" $(ONLY)

# A GENISYS or E2 unit on its boards. make unit-figures [ONLY=cable]
unit-figures: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.units $(ONLY)

# The survey on made-up racks, and its speed beside sigrok-cli's. make survey-figures [ONLY=racks]
survey-figures: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.survey $(ONLY)

# Two testers as a link, and faults planted for the self-test. make tester-figures [ONLY=link]
tester-figures: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.tester $(ONLY)

# The measured figures in docs/. The chips' need the MicroPython image.
figures: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.figures
	$(BIN)/python -m benchmarks.decode
	$(BIN)/python -m benchmarks.panel

# Every system against its targets, on emulated Picos. It draws docs/timing.svg, and fails on a miss.
timing: $(VENV)/.installed-dev
	$(PIP) --editable '.[dev,plot]'
	missed=0; for benchmark in "timing docs/timing.svg" genisys e2; do \
		$(BIN)/python -m benchmarks.$$benchmark || missed=1; done; exit $$missed

# Tries to move a relay wrongly. make campaign [SEED=1] [ONLY="cuts noise"]
campaign: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.campaign --seed "$(SEED)" $(ONLY)

# Plants small faults in the core, and fails if the quick tests notice under 90% of them.
# make mutants [SEED=1] [ONLY=dam/] [SAMPLE=1000] [PROCESSES=1]
mutants: $(VENV)/.installed-dev
	$(PIP) --editable '.[dev,mutants]'
	$(BIN)/python -m benchmarks.mutants --seed "$(SEED)" $(if $(SAMPLE),--sample "$(SAMPLE)") \
		$(if $(PROCESSES),--processes "$(PROCESSES)") $(ONLY)

# Every single fault on every bundled site, put to the fault finder.
faults: $(VENV)/.installed-dev
	$(BIN)/python benchmarks/faults.py

# Whether all that users install has wheels for Windows and macOS, and calls nothing that Windows lacks.
portable: $(VENV)/.installed-dev
	for platform in win_amd64 macosx_14_0_arm64 macosx_14_0_x86_64; do \
		$(PIP) --dry-run --ignore-installed --only-binary :all: --platform $$platform \
		--python-version 3.11 --target $(VENV)/nowhere '.[all]' || exit; done
	$(BIN)/mypy --platform win32 tools

clean:
	rm -rf $(VENV) .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

$(VENV)/.installed: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(PIP) --editable .
	touch $@

$(VENV)/.installed-chip $(VENV)/.installed-panel: $(VENV)/.installed-%: $(VENV)/.installed
	$(PIP) --editable '.[$*]'
	touch $@

$(VENV)/.installed-kicad: cad/requirements.txt | $(VENV)/.installed
	@$(KICAD_PYTHON) -c "import pcbnew" 2>/dev/null || \
		{ echo "This needs KiCad 6. docs/designing.md lists the packages." >&2; exit 2; }
	$(KICAD_PYTHON) -m venv --system-site-packages $(VENV)/kicad
	$(VENV)/kicad/bin/pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed firmware/stubs.txt
	$(PIP) --editable '.[dev]'
	$(PIP) --upgrade --no-deps --target $(STUBS) --requirement firmware/stubs.txt
	$(BIN)/python -m sparecard.development.recompile
	touch $@
