"""`python -m tbcompile`."""

from tbcompile.cli import main

if __name__ == "__main__":
    main()
