"""Figures, drawn with Matplotlib and without pyplot, so that they need no display."""
