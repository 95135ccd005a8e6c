"""WFDB records, as PhysioNet's header(5), signal(5) and annot(5) pages define them.

The wfdb package is the reference in the tests. It is not used here because importing it takes
longer than analysing a day, and reading through it longer still (see benchmarks/reading.py).
"""
