"""One solver for each thing that an interpolator can offer."""
