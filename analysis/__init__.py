"""The results folder, its statistics, figures and report."""
