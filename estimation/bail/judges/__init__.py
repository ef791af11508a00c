"""How judges differ: tests, posteriors, and regressions on their traits."""
