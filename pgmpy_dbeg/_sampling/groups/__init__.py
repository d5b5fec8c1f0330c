"""Sampling the graphs of related groups together."""
