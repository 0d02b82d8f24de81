"""Seeded models of networks."""
