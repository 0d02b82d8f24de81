"""All load that needs no decision, and the one meter of all load on the arcs."""
