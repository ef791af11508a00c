"""A synthetic prosecutor's office, in which the discrimination to be measured is known."""
