"""`EGGroupSearch`, and what it adds to a search of one table."""
