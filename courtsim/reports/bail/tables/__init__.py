"""The tables for people: the one that `leads` a report, and the `details`."""
