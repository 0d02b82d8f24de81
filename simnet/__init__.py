"""One simulated run: a network, its workloads, the control plane and the log."""
