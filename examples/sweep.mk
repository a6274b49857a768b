# Sweep methods over a folder of your own: make -j2 -f sweep.mk IMAGES=photos
# Each result is a file, so adding a method or a factor computes only what is new.
IMAGES ?= photos
UPS ?= bilinear bicubic lanczos3
FACTORS ?= 1.5 2 3

# Make cannot have : = or / in a name, so cubic:b=0:c=1/3 is filed as cubic+b@0+c@1~3.
filed = $(subst /,~,$(subst =,@,$(subst :,+,$1)))
typed = $(subst ~,/,$(subst @,=,$(subst +,:,$1)))
RESULTS := $(foreach up,$(UPS),$(foreach f,$(FACTORS),sweep/$(call filed,$(up))/$(call filed,$(f)).csv))

# A stamp is rewritten only when its text changes, and then what depends on it is made again.
stamp = $(shell mkdir -p sweep; $2 > $1.new; cmp -s $1.new $1 && rm $1.new || mv $1.new $1)
$(call stamp,sweep/images.txt,find -L "$(IMAGES)" -type f -exec cksum {} + | sort)
$(call stamp,sweep/results.txt,echo $(RESULTS))

.DELETE_ON_ERROR:

sweep/all.csv: $(RESULTS) sweep/results.txt
	awk 'NR == 1 || FNR > 1' $(RESULTS) > $@

$(RESULTS): sweep/%.csv: sweep/images.txt
	mkdir -p $(@D)
	idid roundtrip -r "$(IMAGES)" --up $(call typed,$(*D)) --factor $(call typed,$(*F)) -j 1 --csv > $@
