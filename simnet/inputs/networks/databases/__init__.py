"""Routers' link-state databases, OSPFv2 and IS-IS, from a saved terminal session."""
