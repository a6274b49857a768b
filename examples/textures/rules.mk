# The figures and the picture of docs/textures.md. The receding plane needs Mesa's libOSMesa.
.PHONY: textures
textures: $(VENV)/has-peers $(VENV)/has-texture
	$(SCRIPT) textures.scores $(ONLY)
	$(SCRIPT) textures.plane docs/textures.png
