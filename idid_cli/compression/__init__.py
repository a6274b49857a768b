"""Low-bit-rate coding: shrink with IDID, then search an ordinary codec's settings."""
