"""The files and tables that describe a network or its demands."""
