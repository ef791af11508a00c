"""The hierarchical model of judges, and its fit to their rates."""
