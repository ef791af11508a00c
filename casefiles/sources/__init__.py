"""Each format of file, as grids of cells or as a data frame."""
