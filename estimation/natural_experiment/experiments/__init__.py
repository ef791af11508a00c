"""From case records or published moments to the arms of an experiment."""
