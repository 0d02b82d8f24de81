"""The SimPy model: all that decides, from admission and signalling to repair."""
