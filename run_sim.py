"""The courtsim command line, from a checkout."""

from courtsim.cli import main

if __name__ == "__main__":
    main()
