"""Where caches, relays and SFUs stand, and choosing the best places for them."""
