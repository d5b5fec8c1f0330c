"""What is done between rounds: searches from scratch, and refitting the proposals."""
