"""The answer that opens the report and the terminal's output: which policy to run, and why.

It rests on one table of findings: at each setting, each policy's figure against each other's, with
its lead, and whether that is clear. Nothing else decides what is better, so the sentences, the
marks and the tables cannot disagree.

`measures.py` lists the figures, and `findings.py` compares two policies on one. A `Judgement` has
the findings of one setting; `load.py` and `networks.py` have those along the load and over
networks. `choice.py` chooses from them, and `judging.py` does so for the whole experiment.
`sentences.py` and `table.py` write the result.

A *setting* is one point of a sweep, or one line along the load. An *answer* is a setting, or all
those that differ only in their network. In an answer, the *tied* policies are those that no other
puts out. The *chosen* are those of them with the surest lead over the baseline, and the *best or
tied* those whose means are as good as the first chosen one's.
"""
