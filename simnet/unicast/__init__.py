"""Traffic that follows shortest paths and is never refused, and the meter of all load on arcs."""
