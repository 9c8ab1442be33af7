"""`python -m flexetas` is the `flexetas` command."""

from flexetas.cli import main

if __name__ == "__main__":
    main()
