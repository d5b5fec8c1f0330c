"""The public objects that a fit gives: the posterior and the score."""
