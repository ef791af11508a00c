"""The figures, in a module for each group of commands."""
