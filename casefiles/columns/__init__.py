"""The one reader. A kind declares its columns; this finds them, converts them, counts lost rows and complains."""

from casefiles.columns.reader import Column, Converter, Entry, Named, Reading, adjusted, read_columns
from casefiles.columns.recipes import Recipe

__all__ = ["Column", "Converter", "Entry", "Named", "Reading", "Recipe", "adjusted", "read_columns"]
