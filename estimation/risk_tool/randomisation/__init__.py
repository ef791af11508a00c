"""What rests on the drawing of the arms alone, with no model of risk."""
