"""The default sampler's warm-up."""
