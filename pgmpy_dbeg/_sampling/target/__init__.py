"""The distribution that chains sample, and a graph's state under it."""
