PYTHON ?= python3
VENV ?= .venv
IDID_DATA ?= ../shared
export IDID_DATA

BIN := $(VENV)/bin
IDID := $(BIN)/idid
SCRIPT := $(BIN)/python -m

.PHONY: demo test lint bench viewers train experiments clean
.DELETE_ON_ERROR:

demo: $(VENV)/has-base
	$(IDID) downsample examples/coffee.png --for bilinear -o build/demo/small.png
	$(IDID) upsample build/demo/small.png -o build/demo/restored.png
	$(IDID) roundtrip examples/coffee.png --up bilinear,bicubic --report build/demo/report.html

test: $(VENV)/has-test
	$(BIN)/pytest -q -n auto $(TESTS)

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/has-peers $(VENV)/has-texture $(VENV)/has-video
	$(BIN)/python -m compileall -q idid_cli
	$(SCRIPT) benchmarks.speed $(ONLY)

viewers: $(VENV)/has-peers
	$(SCRIPT) benchmarks.viewers.check $(ONLY)
	$(SCRIPT) benchmarks.viewers.detection
	$(SCRIPT) benchmarks.viewers.descale
	$(SCRIPT) benchmarks.viewers.brightness

clean:
	rm -rf build dist *.egg-info

include $(wildcard benchmarks/*/rules.mk training/rules.mk)

$(VENV)/has-base: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	touch $@

.PRECIOUS: $(VENV)/has-%
$(VENV)/has-%: $(VENV)/has-base
	$(BIN)/pip install -q -e '.[$*]'
	touch $@
