"""Estimates across replications, and what can be said from them."""
