"""Synthetic trials of a risk tool."""
