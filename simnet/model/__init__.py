"""The SimPy model: sessions, the two control planes, failures and meetings."""
