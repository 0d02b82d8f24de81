"""The answer that opens the report and the terminal's output: which policy to run, and why.

`criteria.py`, `load.py` and `networks.py` say what policies are judged on. `choice.py` and
`ties.py` choose among them, and `judging.py` does so at each setting of a sweep. `sentences.py`
words the choice, and `changes.py` makes the table that backs it.
"""
