"""Many streams routed together, so that the fullest link is least full. Start at `api.py`."""
