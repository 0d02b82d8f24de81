"""The built-in policies. Each sub-package declares its own in `POLICIES`, without loading numba."""
