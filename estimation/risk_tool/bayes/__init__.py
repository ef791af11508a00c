"""Effects within strata from one model of decision and risk: its posterior, sampler and uses."""
