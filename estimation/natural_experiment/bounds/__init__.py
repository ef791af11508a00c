"""From the arms to strata, and from strata to bounds on every figure."""
