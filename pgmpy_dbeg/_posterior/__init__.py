"""What the draws say about graphs: probabilities, point estimates and doubts."""
