# The tables and the picture of docs/measurements.md. `make -j2 superres` keeps finished tables.
.PHONY: superres
SUPERRES_TABLES := enlarging idid worst plain-webp compress-jpeg compress-psnr compress-webp edited
SUPERRES := $(SUPERRES_TABLES:%=build/superres/%.md)

superres: $(SUPERRES) build/superres/superres.png
	cat $(SUPERRES)

build/superres/%.md: | $(VENV)/has-base
	mkdir -p $(@D)
	$(SCRIPT) benchmarks.superres.scores $* > $@

build/superres/superres.png: | $(VENV)/has-base
	mkdir -p $(@D)
	$(SCRIPT) benchmarks.superres.picture $@
