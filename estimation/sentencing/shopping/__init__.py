"""Whether cases go to the milder judges."""
