"""How long pleas and trials take."""
