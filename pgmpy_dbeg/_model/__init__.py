"""What the sampler and the posterior both read: the model, and draws from it."""
