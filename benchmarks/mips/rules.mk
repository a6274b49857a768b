# The figures on textures, and the picture of docs/textures.md. Needs Mesa's libOSMesa and nvcompress.
.PHONY: textures
textures: $(VENV)/has-peers $(VENV)/has-texture
	$(SCRIPT) benchmarks.mips.scores $(ONLY)
	$(SCRIPT) benchmarks.mips.plane docs/textures.png
