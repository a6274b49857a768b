# `make -j2 train` writes to build/weights and resumes from the checkpoints there.
TRAIN_colour-2x := --steps 60000 --blocks 10 --side 32 --rate 1.5e-3
TRAIN_grey-2x := --steps 30000 --blocks 3 --side 32 --channels 1
TRAIN_colour-4x := --steps 20000 --blocks 3 --side 24 --factor 4

train: $(foreach pair,colour-2x colour-4x grey-2x,build/weights/$(pair).npz)
train: build/weights/superres.npz build/weights/carrato.txt build/weights/hong.txt

build/weights/%.npz: | $(VENV)/has-train
	$(SCRIPT) training.pairs $@ $(TRAIN_$*)

build/weights/superres.npz: | $(VENV)/has-train
	$(SCRIPT) training.superres $@

build/weights/carrato.txt: | $(VENV)/has-base
	mkdir -p $(@D)
	$(SCRIPT) training.carrato $@

build/weights/hong.txt: | $(VENV)/has-base
	mkdir -p $(@D)
	$(SCRIPT) training.hong > $@
