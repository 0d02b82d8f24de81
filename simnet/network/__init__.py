"""The network, its generators and failures, and the one table of routes."""
