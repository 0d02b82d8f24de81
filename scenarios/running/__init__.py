"""Carrying out an experiment: in this process, in a pool of processes, or on a cluster."""
