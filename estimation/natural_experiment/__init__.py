"""Bounds on discrimination from a binary instrument, a reform or a cut-off, after Rao and Reeves (2024).

`experiments` gives the `arms`, `bounds` turns them into figures, `inference` adds intervals, and `checks` tests them.
"""
