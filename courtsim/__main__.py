"""`python -m courtsim`."""

from courtsim.cli import main

main()
