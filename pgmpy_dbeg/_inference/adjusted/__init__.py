"""Effects whose size comes from the rows. The graph only says what may be adjusted for."""
