"""Parallel tempering, from the exact posterior on graphs to hot orders of the nodes."""
