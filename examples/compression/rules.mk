# The figures of docs/compress.md. Delete build/compression to measure a changed program again.
PACKED := build/compression
# By path, since from Python 3.14 the standard library has a package called compression.
PACKING := PYTHONPATH=examples $(BIN)/python examples/compression
CODECS := jpeg mozjpeg webp avif default psnr
PACKED_ROWS := $(foreach set,kodak gb82,$(CODECS:%=$(PACKED)/$(set)_%.json))
PACKED_ROWS += $(PACKED)/kodak_idid-webp.json $(PACKED)/kodak_idid-avif.json

.PHONY: compression
compression: $(PACKED)/report.md $(PACKED)/halved.md $(PACKED)/readers.md
	cat $^

$(PACKED_ROWS): $(PACKED)/%.json: | $(VENV)/has-peers
	mkdir -p $(@D)
	$(PACKING)/measure.py $(subst _, ,$*) $(PACKED)/$* > $@

$(PACKED)/report.md: $(PACKED_ROWS) examples/compression/report.py | $(VENV)/has-plot
	$(PACKING)/report.py $(PACKED) > $@

$(PACKED)/halved.md: | $(VENV)/has-peers
	mkdir -p $(@D)
	$(PACKING)/halved.py $(PACKED) > $@

$(PACKED)/readers.md: $(filter %_default.json %_psnr.json,$(PACKED_ROWS))
	$(PACKING)/readers.py $^ > $@
