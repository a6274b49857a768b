# The figures of compress in docs/measurements.md. Delete build/compression to measure again.
# butteraugli_main and cwebp must be on PATH; Debian has them in libjxl-devtools and webp.
PACKED := build/compression
CODECS := jpeg mozjpeg jpegli webp cwebp avif eye fast psnr
PACKED_ROWS := $(foreach codec,$(CODECS),$(foreach set,kodak gb82,$(PACKED)/$(set)_$(codec).json))
PACKED_ROWS += $(PACKED)/kodak_our-webp.json $(PACKED)/kodak_our-avif.json

.PHONY: compression
compression: $(PACKED)/report.md $(PACKED)/halved.md $(PACKED)/readers.md $(PACKED)/compress.png
compression: $(PACKED)/assets.md $(PACKED)/factors.md
	cat $(filter %.md,$^)

$(PACKED_ROWS): $(PACKED)/%.json: | $(VENV)/has-peers
	mkdir -p $(@D)
	$(SCRIPT) benchmarks.compress.measure $(subst _, ,$*) $(PACKED)/$* > $@

$(PACKED)/report.md: $(PACKED_ROWS) benchmarks/compress/report.py | $(VENV)/has-plot
	$(SCRIPT) benchmarks.compress.report $(PACKED) > $@

$(PACKED)/halved.md $(PACKED)/assets.md: $(PACKED)/%.md: | $(VENV)/has-peers
	mkdir -p $(PACKED)/$*
	$(SCRIPT) benchmarks.compress.$* $(PACKED)/$* > $@

$(PACKED)/factors.md: | $(VENV)/has-peers
	mkdir -p $(@D)
	$(SCRIPT) benchmarks.compress.factors jpeg > $@

$(PACKED)/readers.md: $(filter %_eye.json %_fast.json %_psnr.json,$(PACKED_ROWS))
	$(SCRIPT) benchmarks.compress.readers $^ > $@

$(PACKED)/compress.png: benchmarks/compress/picture.py | $(VENV)/has-peers
	mkdir -p $(@D)
	$(SCRIPT) benchmarks.compress.picture $@
