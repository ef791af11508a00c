"""From judges' rates to mean risk and disparate impact, with intervals."""
