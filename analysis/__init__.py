"""The results folder, its statistics, figures and report."""

from analysis.exporting import export
from analysis.folder.results import Results, load
from analysis.paper.plotting import plot
from analysis.paper.ratios import pooled
from analysis.report import write_report
from analysis.statistics.capacity import carried_load
from analysis.statistics.comparison import compare

__all__ = ["Results", "carried_load", "compare", "export", "load", "plot", "pooled", "write_report"]
