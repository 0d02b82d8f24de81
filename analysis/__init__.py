"""The results folder, its statistics, figures and report."""

from analysis.folder.results import Results, load

__all__ = ["Results", "load"]
