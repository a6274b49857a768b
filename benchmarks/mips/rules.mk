# The figures and the picture of docs/textures.md. The receding plane needs Mesa's libOSMesa.
.PHONY: textures
textures: $(VENV)/has-peers $(VENV)/has-texture
	$(SCRIPT) benchmarks.mips.scores $(ONLY)
	$(SCRIPT) benchmarks.mips.plane docs/textures.png
