"""The mathematics of mip chains, on arrays."""
