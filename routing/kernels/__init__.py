"""Compiled building blocks that policies share. Importing any of them imports numba."""
