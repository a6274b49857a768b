# The figures and the picture of --range local, and how often the hints are right.
.PHONY: halos
halos: $(VENV)/has-peers $(VENV)/has-plot
	$(SCRIPT) benchmarks.halos.scores $(ONLY)
	$(SCRIPT) benchmarks.halos.hints
	$(SCRIPT) benchmarks.halos.picture docs/halos.png
