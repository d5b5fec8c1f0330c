"""Compiled inference, a row at a time: each row's gaps call for an elimination of their own."""
