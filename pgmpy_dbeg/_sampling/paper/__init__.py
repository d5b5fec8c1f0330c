"""The paper's own chain."""
