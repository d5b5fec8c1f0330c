"""Algorithms on DAGs and their equivalence classes."""
