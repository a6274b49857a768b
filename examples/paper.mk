# Set your function and a folder of your results beside bicubic and IDID, scored as the papers on
# super-resolution score. `make -f paper.mk inputs` writes the small images for your network to
# paper/xFACTOR/small, and `make -f paper.mk` then writes paper/xFACTOR/table.md.
IMAGES ?= set5
FACTOR ?= 3
FUNCTION ?= enlarger.py:enlarge
RESULTS ?= results
PATTERN ?= {name}_x$(FACTOR)_Net

OUT := paper/x$(FACTOR)
SHRINKING := --factor $(FACTOR) --edge mirror
SCORING := --mod-crop $(FACTOR) --luma --crop $(FACTOR)

.PHONY: table inputs

table:
	mkdir -p $(OUT)
	idid roundtrip "$(IMAGES)" --down bicubic,idid --up "bicubic,$(FUNCTION)" \
	    $(SHRINKING) $(SCORING) --csv > $(OUT)/methods.csv
	idid compare "$(IMAGES)" "$(RESULTS)" --pattern "$(PATTERN)" $(SCORING) --csv > $(OUT)/results.csv
	idid summarize $(OUT)/methods.csv $(OUT)/results.csv --baseline down=bicubic,up=bicubic \
	    --markdown > $(OUT)/table.md
	@cat $(OUT)/table.md

inputs:
	idid downsample "$(IMAGES)" --method bicubic $(SHRINKING) --mod-crop $(FACTOR) \
	    --format png --overwrite -o $(OUT)/small/
