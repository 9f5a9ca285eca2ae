"""``python -m ecofit``."""

from ecofit.cli.main import main

if __name__ == "__main__":
    main()
