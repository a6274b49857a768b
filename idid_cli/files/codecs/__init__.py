"""One module a format, each with `decode` and `encode`. They are imported when first needed."""
