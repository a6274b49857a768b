# Sweep methods over a folder of your own: make -j2 -f sweep.mk IMAGES=photos
# It ends in a table, sweep/summary.md, and a plot, sweep/gains.png, which needs the `plot` extra.
# Each result is a file, so adding a method or a factor computes only what is new.
IMAGES ?= photos
UPS ?= bilinear bicubic lanczos3 edi
FACTORS ?= 1.5 2 3 4
# Further options, such as OPTIONS="--luma --ssimulacra2" SUMMARY="--score ssimulacra2".
OPTIONS ?=
SUMMARY ?=

# Make cannot have : = or / in a name, so cubic:b=0:c=1/3 is filed as cubic+b@0+c@1~3.
filed = $(subst /,~,$(subst =,@,$(subst :,+,$1)))
typed = $(subst ~,/,$(subst @,=,$(subst +,:,$1)))
RESULTS := $(foreach up,$(UPS),$(foreach f,$(FACTORS),sweep/$(call filed,$(up))/$(call filed,$(f)).csv))

# A stamp is rewritten only when its text changes, and then what depends on it is made again.
stamp = $(shell mkdir -p sweep; { $2; } > $1.new; cmp -s $1.new $1 && rm $1.new || mv $1.new $1)
$(call stamp,sweep/inputs.txt,echo $(OPTIONS); find -L "$(IMAGES)" -type f -exec cksum {} + | sort)
$(call stamp,sweep/results.txt,echo $(RESULTS) $(SUMMARY))

.PHONY: all
.DELETE_ON_ERROR:

all: sweep/summary.md sweep/gains.png
	@idid summarize sweep/all.csv $(SUMMARY)
	@cat sweep/passed-over.txt

sweep/summary.md: sweep/all.csv
	idid summarize $< --quiet --markdown $(SUMMARY) > $@

sweep/gains.png: sweep/summary.md
	idid summarize sweep/all.csv --quiet --plot $@ $(SUMMARY) > /dev/null

sweep/all.csv: $(RESULTS) sweep/results.txt
	cat $(RESULTS:.csv=.passed-over) > sweep/passed-over.txt
	awk 'NR == 1 || FNR > 1' $(RESULTS) > $@

# Status 2 means that no image can be done so, as with edi at 3x. Any other failure stops the sweep.
$(RESULTS): sweep/%.csv: sweep/inputs.txt
	@mkdir -p $(@D)
	@echo "idid roundtrip: $(call typed,$(*D)) at $(call typed,$(*F))"
	@said=$$(idid roundtrip -r "$(IMAGES)" --up $(call typed,$(*D)) --factor $(call typed,$(*F)) \
	    $(OPTIONS) -j 1 --csv 2>&1 > $@); status=$$?; \
	test -z "$$said" || printf '%s\n' "$$said" >&2; \
	if test $$status = 2; then \
	    printf 'Passed over %s at %s: %s\n' $(call typed,$(*D) $(*F)) "$${said#idid: }"; \
	else exit $$status; fi > $(@:.csv=.passed-over)
