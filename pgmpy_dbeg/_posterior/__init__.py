"""What the draws say: summaries, point estimates and queries."""
