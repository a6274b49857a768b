# Sweep `compress` over rates, on a folder of your own: make -j2 -f rates.mk IMAGES=photos
# It ends in a table with BD-rates, rates/summary.md, and a plot, rates/curves.png, which needs the
# `plot` extra. Each result is a file, so adding a format or a rate computes only what is new.
IMAGES ?= photos
FORMATS ?= jpeg webp
# In bits for each pixel.
RATES ?= 0.25 0.5 1 2
# Further options, such as OPTIONS="--fit 800 --tune psnr" SUMMARY="--baseline webp".
OPTIONS ?=
SUMMARY ?=

RESULTS := $(foreach format,$(FORMATS),$(RATES:%=rates/$(format)/%.csv))

# Hidden files, code, and the folders that these Makefiles write are no inputs.
images = find -L "$(IMAGES)" ! -path "$(IMAGES)" \( -name '.*' -o -name '*.py' -o -name __pycache__ \
    -o -type d -exec test -e {}/.results \; \) -prune -o -type f -print0 | sort -z
# A stamp is rewritten only when its text changes, and then what depends on it is made again.
stamp = $(shell mkdir -p rates; touch rates/.results; { $2; } > $1.new; cmp -s $1.new $1 && rm $1.new || mv $1.new $1)
$(call stamp,rates/inputs.txt,echo $(OPTIONS); $(images) | xargs -0 cksum)
$(call stamp,rates/results.txt,echo $(RESULTS) $(SUMMARY))

.PHONY: all
.DELETE_ON_ERROR:

all: rates/summary.md rates/curves.png
	@idid summarize rates/all.csv $(SUMMARY)
	@cat rates/passed-over.txt

rates/summary.md: rates/all.csv
	idid summarize $< --markdown $(SUMMARY) > $@ 2> $@.said || { cat $@.said >&2; false; }
	@{ echo; cat $@.said rates/passed-over.txt | awk '!seen[$$0]++' \
	    | sed 's/^/    /'; } >> $@; rm $@.said

rates/curves.png: rates/summary.md
	idid summarize rates/all.csv --plot $@ $(SUMMARY) > /dev/null

rates/all.csv: $(RESULTS) rates/results.txt
	cat $(RESULTS:.csv=.passed-over) > rates/passed-over.txt
	awk 'NR == 1 || FNR > 1' $(RESULTS) > $@

# Status 1 means that some images failed, as one does that cannot be made so small. The others count.
$(RESULTS): rates/%.csv: rates/inputs.txt
	@mkdir -p $(@D)
	@echo "idid compress: $(*D) at $(*F) bpp"
	@said=$$($(images) | idid compress --files-from - -o rates/$*/ --overwrite --format $(*D) \
	    --bpp $(*F) --strip $(OPTIONS) -j 1 --quiet --csv 2>&1 > $@); status=$$?; \
	test -z "$$said" || printf '%s\n' "$$said" >&2; \
	if test $$status = 1; then \
	    printf '%s\n' "$$said" | sed '/ done, .* failed$$/d; s/^idid:/Passed over $(*D) at $(*F) bpp:/'; \
	else exit $$status; fi > $(@:.csv=.passed-over)
