"""The Markov chains, their tuning and their stopping rule."""
