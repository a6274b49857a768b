"""Mip chains: their options, block codecs and containers."""
