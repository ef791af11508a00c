"""The court: rotating judges, defendants who shop among them, and backlogs."""
