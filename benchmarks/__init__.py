"""Timings, matches to published figures, and recovery studies too slow for the tests."""
