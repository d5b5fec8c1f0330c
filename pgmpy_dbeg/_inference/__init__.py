"""Inference on a posterior: its CPDs, and the probabilities that they give."""
