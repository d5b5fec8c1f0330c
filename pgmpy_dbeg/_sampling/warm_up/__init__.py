"""The default sampler's warm-up. Chains share nothing that they find."""
