"""Sampling the missing cells together with the graph."""
