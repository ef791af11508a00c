"""The bargaining model: what trial offers, what it costs, and what each judge accepts."""
