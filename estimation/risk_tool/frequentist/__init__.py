"""Effects within strata by weighting: a probit of the outcome, then a comparison of the arms."""
