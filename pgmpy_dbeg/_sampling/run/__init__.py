"""Running several chains until a rule stops them."""
