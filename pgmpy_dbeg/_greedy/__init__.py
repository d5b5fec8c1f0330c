"""Finding good graphs quickly: scans, a search through orders, and the choice of a prior."""
