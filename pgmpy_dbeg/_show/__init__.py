"""Showing a result: as text, plots, a report or a BIF file."""
