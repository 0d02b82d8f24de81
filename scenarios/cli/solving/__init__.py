"""The parts of `simnet solve`."""
