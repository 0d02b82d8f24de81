"""Who watches what, where and when."""
