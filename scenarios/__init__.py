"""Scenario files, the experiment runner and the `simnet` command."""
