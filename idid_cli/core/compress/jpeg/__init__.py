"""IDID through the JPEG decoder: coefficients chosen for the picture that is finally seen."""
