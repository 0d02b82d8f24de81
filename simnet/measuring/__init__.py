"""The runs that plans are made from. They write no tables."""
