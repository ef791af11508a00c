"""Users' tables in and out, and the one input-error type."""
