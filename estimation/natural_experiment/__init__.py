"""Bounds on discrimination from a binary instrument, a reform or a cut-off, after Rao and Reeves (2024).

`designs` lays the cases out, `sampled` or `published` reduces an experiment to its `arms`, `strata` splits
those by response to the instrument, `bounds` turns strata into figures, and `inference` adds intervals.
"""
