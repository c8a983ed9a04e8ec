"""Lets ``python -m bnpkit`` stand for the ``bnpkit`` command."""

from bnpkit.cli import main

if __name__ == "__main__":
    main()
