"""Figures of the `results`, and of the design's `checks`."""
