"""From the user's table to integer codes."""
