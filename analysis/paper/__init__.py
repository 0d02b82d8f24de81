"""What a paper needs of a study: ratios pooled over a sweep, plots, and a LaTeX table."""
