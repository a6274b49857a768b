# Every measurement is a file made by the command line, so `make -j2 experiments` and reruns work.
# Delete build/experiments to measure a changed program again.
OUT := build/experiments
IMAGES := $(IDID_DATA)/images
ONE_CORE := -j 1 --json
part = $(word $1,$(subst _, ,$*))

TABLES := idid_2 learned grey_polynomial survey_2 survey_3 survey_4 apdct idid_3
experiments: $(OUT)/iterations.png $(OUT)/side-by-side.png $(OUT)/tables.md

$(OUT)/tables.md: $(TABLES:%=$(OUT)/%.md)
	cat $^ > $@

$(OUT)/%.md: benchmarks/papers/tables.py benchmarks/papers/published.py | $(VENV)/has-plot
	$(SCRIPT) benchmarks.papers.tables $* $(filter %.json,$^) > $@

$(OUT)/iterations.png: benchmarks/papers/plots.py | $(VENV)/has-plot
	$(SCRIPT) benchmarks.papers.plots iterations $@ $(filter %.json,$^)

$(IMAGES)/%.png:
	$(error $@ is missing; docs/measurements.md says where to get it, and IDID_DATA where it is)

# Zhang et al.: Table II, Figure 2, Table III.
GREY := boat lena elaine couple kodim03 kodim05 kodim23
$(OUT)/idid_2.md: $(GREY:%=$(OUT)/exact/%.json) $(GREY:%=$(OUT)/blockwise/%.json)
.SECONDARY:

$(OUT)/grey/kodim%.png: $(IMAGES)/kodak/kodim%.png | $(VENV)/has-plot
	mkdir -p $(@D)
	$(BIN)/python -c "import sys, PIL.Image as i; i.open(sys.argv[1]).convert('L').save(sys.argv[2])" $< $@

$(OUT)/grey/%.png: $(IMAGES)/classic/%.png
	mkdir -p $(@D)
	cp -f $< $@

FIXED := idid-for-bilinear,idid-for-bicubic,idid-for-edi,idid-for-nledi
$(OUT)/exact/%.json: $(OUT)/grey/%.png | $(VENV)/has-plot
	mkdir -p $(@D)
	$(IDID) roundtrip $< --down direct,mpeg-b,$(FIXED) --up bilinear,bicubic,edi,nledi --align corner $(ONE_CORE) > $@

$(OUT)/blockwise/%.json: $(OUT)/grey/%.png | $(VENV)/has-plot
	mkdir -p $(@D)
	$(IDID) roundtrip $< --down idid --up bilinear,bicubic,edi,nledi --align corner --solver blockwise --block-size 8 $(ONE_CORE) > $@

$(OUT)/iterations.png: $(foreach count,1 2 3 4 5,$(OUT)/iterations/$(count).json)
$(OUT)/iterations/%.json: $(IMAGES)/classic/boat.png $(IMAGES)/classic/lena.png | $(VENV)/has-plot
	mkdir -p $(@D)
	$(IDID) roundtrip $^ --down direct,idid --up edi,nledi --iterations $* --tolerance 0 $(ONE_CORE) > $@

ROWS_3 := boat_0.20 boat_0.25 boat_0.30 elaine_0.15 elaine_0.20 elaine_0.25
PAIRS_3 := $(foreach down,direct idid,$(foreach up,bilinear bicubic edi nledi,$(down)_$(up)))
$(OUT)/idid_3.md: $(foreach row,$(ROWS_3),$(PAIRS_3:%=$(OUT)/jpeg/$(row)_%.json))
AS_PAPER = --method $(call part,3) --for $(call part,4) --factor 2 --tables standard --tune psnr
$(OUT)/jpeg/%.json: $(IMAGES)/classic/boat.png $(IMAGES)/classic/elaine.png | $(VENV)/has-plot
	mkdir -p $(@D)
	$(IDID) compress $(IMAGES)/classic/$(call part,1).png -o $(@:.json=.jpg) --bpp $(call part,2) $(AS_PAPER) $(ONE_CORE) > $@

$(OUT)/idid_3.md: $(foreach row,$(ROWS_3),$(OUT)/unpinned/$(row)_eye.json $(OUT)/unpinned/$(row)_psnr.json)
$(OUT)/unpinned/%.json: $(IMAGES)/classic/boat.png $(IMAGES)/classic/elaine.png | $(VENV)/has-plot
	mkdir -p $(@D)
	$(IDID) compress $(IMAGES)/classic/$(call part,1).png -o $(@:.json=.jpg) --bpp $(call part,2) --tune $(call part,3) $(ONE_CORE) > $@

# Acharya and Tsai: Tables II to IV.
SURVEYED := bilinear,bicubic,triangle,bell,bspline,hermite,mitchell,lanczos3,dwt97,dwt53,carrato,edi,hong
SURVEYED := $(SURVEYED),a-bilinear:alpha=0.1,a-bilinear:alpha=0.5,a-bilinear:alpha=1
SURVEYED := $(SURVEYED),a-bicubic:alpha=0.01,a-bicubic:alpha=0.03,a-bicubic:alpha=0.05
$(OUT)/survey_3.md $(OUT)/survey_4.md: $(OUT)/survey.json
$(OUT)/survey.json: $(foreach number,19 03 23,$(IMAGES)/kodak/kodim$(number).png) | $(VENV)/has-plot
	mkdir -p $(@D)
	$(IDID) roundtrip $^ --down direct --up $(SURVEYED) $(ONE_CORE) > $@

$(OUT)/survey_2.md: $(OUT)/times.json
$(OUT)/times.json: $(IMAGES)/kodak/kodim03.png | $(VENV)/has-plot
	mkdir -p $(@D)
	$(SCRIPT) benchmarks.papers.times $(IDID) $< > $@

# Ding and Li: Table 1.
$(OUT)/apdct.md: $(OUT)/apdct.json
$(OUT)/apdct.json: $(foreach name,cameraman lena barbara baboon,$(IMAGES)/classic/$(name).png) | $(VENV)/has-plot
	mkdir -p $(@D)
	$(IDID) roundtrip $^ --down direct --up cubic-spline,cubic6,apdct,apnsct $(ONE_CORE) > $@

# Hsieh et al.: Tables 1 and 3.
POLYNOMIALS := pi:order=1 pi:order=2 pi:order=3 gpi:order=1 gpi:order=2 gpi:order=3 nearest bilinear bicubic
$(OUT)/grey_polynomial.md: $(OUT)/grey_polynomial.json
# A box average enlarged on the corner grid: `roundtrip` would never mix grids so.
$(OUT)/grey_polynomial.json: $(foreach name,lena peppers baboon,$(IMAGES)/classic/$(name).png) | $(VENV)/has-plot
	mkdir -p $(@D)
	$(SCRIPT) benchmarks.papers.from_box "$(POLYNOMIALS)" $^ > $@

# The rescaling benchmarks, through real PNG files.
SHRINK_bicubic := --method bicubic --edge renorm
SHRINK_lanczos3 := --for lanczos3
SHRINK_learned := --for learned
SHRINK_refined := --for learned --refine
RESCALED := $(foreach set,set5 set14,$(foreach way,bicubic lanczos3 learned refined,$(foreach factor,2 4,$(OUT)/rescaled/$(set)_$(way)_$(factor))))
SCORED := $(filter-out %_bicubic_2_small %_bicubic_4_small,$(foreach score,luma rgb small,$(RESCALED:=_$(score))))
$(OUT)/learned.md: $(SCORED:$(OUT)/rescaled/%=$(OUT)/means/%.json)

$(OUT)/means/%.json: $(OUT)/rescaled/%.json
	mkdir -p $(@D)
	$(IDID) summarize $< --json > $@

$(OUT)/rescaled/%.done: $(IMAGES)/set5/001.png $(IMAGES)/set14/001.png | $(VENV)/has-plot
	$(IDID) downsample $(IMAGES)/$(call part,1) -o $(@:.done=)/small/ --overwrite -j 1 --factor $(call part,3) $(SHRINK_$(call part,2))
	$(IDID) upsample $(@:.done=)/small -o $(@:.done=)/large/ --overwrite -j 1
	touch $@

$(OUT)/rescaled/%_luma.json: $(OUT)/rescaled/%.done
	$(IDID) compare $(IMAGES)/$(call part,1) $(<:.done=)/large --luma --crop $(call part,3) $(ONE_CORE) > $@

$(OUT)/rescaled/%_rgb.json: $(OUT)/rescaled/%.done
	$(IDID) compare $(IMAGES)/$(call part,1) $(<:.done=)/large --crop $(call part,3) $(ONE_CORE) > $@

$(OUT)/rescaled/%_small.json: $(OUT)/rescaled/%.done $(filter %_bicubic_2.done %_bicubic_4.done,$(RESCALED:=.done))
	$(IDID) compare $(@D)/$(call part,1)_bicubic_$(call part,3)/small $(<:.done=)/small $(ONE_CORE) > $@

$(OUT)/side-by-side.png: examples/coffee.png benchmarks/papers/plots.py | $(VENV)/has-plot
	$(IDID) roundtrip $< --up chromium --save $(OUT)/coffee --overwrite
	$(SCRIPT) benchmarks.papers.plots side_by_side $@ $< $(OUT)/coffee/coffee.lanczos3.chromium.up.png $(OUT)/coffee/coffee.idid.chromium.up.png
