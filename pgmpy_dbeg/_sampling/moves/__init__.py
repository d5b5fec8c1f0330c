"""The default sampler's moves, and the loop that mixes them."""
