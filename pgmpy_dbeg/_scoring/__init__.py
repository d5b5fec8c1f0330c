"""Counts and marginal likelihoods."""
