"""What pickles hold."""
