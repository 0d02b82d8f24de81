"""Choosing sites and costs, so that the least capacity is lacking.

`channels.py` and `meetings.py` have the mean audience at its busiest, and `lack.py` what that lacks
under each failure. `search.py` is the one search, and `sites.py` and `costs.py` are the choices
that it may make. `choices.py` leads in.
"""
