"""`python -m qbang_studies` is the `qbang` command."""

from qbang_studies._cli import main

if __name__ == "__main__":
    main()
