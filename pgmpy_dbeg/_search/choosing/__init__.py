"""How `discover` reads the columns of a raw table."""
