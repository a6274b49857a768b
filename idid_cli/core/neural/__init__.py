"""Networks in NumPy, the trained models built from them, and the format of their weights."""
