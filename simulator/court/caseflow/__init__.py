"""A whole case before it books a sitting: its filing, its hearings, and its dismissal or readiness.

Days count from 0, the first day of the measured weeks.
"""
