# Sweep methods over a folder of your own: make -j2 -f sweep.mk IMAGES=photos
# It ends in a table, sweep/summary.md, and a plot, sweep/gains.png, which needs the `plot` extra.
# Each result is a file, so adding a method or a factor computes only what is new.
IMAGES ?= photos
# Names, or functions of your own such as mine.py:enlarge.
UPS ?= bilinear bicubic lanczos3 edi
FACTORS ?= 1.5 2 3 4
# Further options, such as OPTIONS="--luma --ssimulacra2" SUMMARY="--score ssimulacra2".
OPTIONS ?=
SUMMARY ?=

# Make cannot have : = or / in a name, so cubic:b=0:c=1/3 is filed as cubic+b@0+c@1~3.
filed = $(subst /,~,$(subst =,@,$(subst :,+,$1)))
typed = $(firstword $(foreach w,$(UPS) $(FACTORS),$(if $(filter $1,$(call filed,$w)),$w)))
# The files of the functions that are named, as in mine.py:enlarge. Editing one is a change.
comma := ,
code = $(filter %.py,$(subst idid-for-, ,$(subst =, ,$(subst :, ,$(subst $(comma), ,$1)))))
RESULTS := $(foreach up,$(UPS),$(foreach f,$(FACTORS),sweep/$(call filed,$(up))/$(call filed,$(f)).csv))

# Hidden files, code, and the folders that these Makefiles write are no inputs.
images = find -L "$(IMAGES)" ! -path "$(IMAGES)" \( -name '.*' -o -name '*.py' -o -name __pycache__ \
    -o -type d -exec test -e {}/.results \; \) -prune -o -type f -print0 | sort -z
# A stamp is rewritten only when its text changes, and then what depends on it is made again.
stamp = $(shell mkdir -p sweep; touch sweep/.results; { $2; } > $1.new; cmp -s $1.new $1 && rm $1.new || mv $1.new $1)
$(call stamp,sweep/inputs.txt,echo $(OPTIONS); $(images) | xargs -0 cksum $(call code,$(OPTIONS)))
$(call stamp,sweep/results.txt,echo $(RESULTS) $(SUMMARY))

.PHONY: all
.DELETE_ON_ERROR:
.SECONDEXPANSION:

all: sweep/summary.md sweep/gains.png
	@idid summarize sweep/all.csv $(SUMMARY)
	@cat sweep/passed-over.txt

sweep/summary.md: sweep/all.csv
	idid summarize $< --markdown $(SUMMARY) > $@ 2> $@.said || { cat $@.said >&2; false; }
	@{ echo; cat $(RESULTS:.csv=.warnings) $@.said sweep/passed-over.txt | awk '!seen[$$0]++' \
	    | sed 's/^/    /'; } >> $@; rm $@.said

sweep/gains.png: sweep/summary.md
	idid summarize sweep/all.csv --plot $@ $(SUMMARY) > /dev/null

sweep/all.csv: $(RESULTS) sweep/results.txt
	cat $(RESULTS:.csv=.passed-over) > sweep/passed-over.txt
	awk 'NR == 1 || FNR > 1' $(RESULTS) > $@

# Status 2 means that no image can be done so, as with edi at 3x. Any other failure stops the sweep.
$(RESULTS): sweep/%.csv: sweep/inputs.txt $$(call code,$$(call typed,$$(*D)))
	@mkdir -p $(@D)
	@echo "idid roundtrip: $(call typed,$(*D)) at $(call typed,$(*F))"
	@said=$$($(images) | idid roundtrip --files-from - --up $(call typed,$(*D)) \
	    --factor $(call typed,$(*F)) $(OPTIONS) -j 1 --csv 2>&1 > $@); status=$$?; \
	test -z "$$said" || printf '%s\n' "$$said" >&2; \
	printf '%s\n' "$$said" | grep 'warning: ' > $(@:.csv=.warnings); \
	if test $$status = 2; then \
	    printf 'Passed over %s at %s: %s\n' $(call typed,$(*D)) $(call typed,$(*F)) "$${said#idid: }"; \
	else exit $$status; fi > $(@:.csv=.passed-over)
