"""Banded matrices, the block engine that applies them, and operators with adjoints."""
