"""Whether the design and the assumptions can be believed."""
