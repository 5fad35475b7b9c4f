"""Verify another solver's results, in four steps that `verify.py` runs.

1. `readers/` turn a file or an object into entries: a value, its measure and its labels.
2. `matching.py` finds the quantity of the model that each entry stands for.
3. `judging/` compares each with the exact value, and explains those that fail.
4. `report.py` holds the verdicts.

`sweeps.py` and `jmva.py` repeat the steps for results of several models. All steps share
`quantities.py` (the measures), `names.py` (stations and classes) and `given.py` (one number).
"""
