# Sweep methods over a folder of your own: make -j2 -f sweep.mk IMAGES=photos
# Each result is a file, so adding a method or a factor computes only what is new.
IMAGES ?= photos
UPS ?= bilinear bicubic lanczos3
FACTORS ?= 1.5 2 3

RESULTS := $(foreach up,$(UPS),$(foreach factor,$(FACTORS),sweep/$(up)/$(factor).csv))
.DELETE_ON_ERROR:

sweep/all.csv: $(RESULTS)
	awk 'FNR == 1 { n = split(FILENAME, p, "/"); f = p[n]; sub(/\.csv$$/, "", f) } \
	     NR == 1 { print "factor," $$0 } FNR > 1 { print f "," $$0 }' $^ > $@

sweep/%.csv:
	mkdir -p $(@D)
	idid roundtrip -r "$(IMAGES)" --up $(*D) --factor $(*F) -j 1 --csv > $@
