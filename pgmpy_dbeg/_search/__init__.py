"""The estimator, and its translation of pgmpy objects into a sampling problem."""
