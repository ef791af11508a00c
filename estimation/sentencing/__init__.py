"""How a court sentences and how fast it works, estimated from its records and calendar."""
