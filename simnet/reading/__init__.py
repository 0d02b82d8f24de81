"""Users' files: decoding, tables, and the numbers and times in them."""

from simnet.reading.text import read_text

__all__ = ["read_text"]
