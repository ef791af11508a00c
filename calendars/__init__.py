"""Where and when court is held: counties, holidays, judge-days, and their link to the records."""
