"""Coding to a budget: shrink with IDID, encode, and judge by the picture that is finally seen."""
