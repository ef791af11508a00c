"""From case records to each judge's rates, and whether judges look randomly assigned."""
