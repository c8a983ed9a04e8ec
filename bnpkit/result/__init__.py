"""What an analysis gives back: the table, the ranking, the verdict and the saved file."""

from bnpkit.result.result import Result, load

__all__ = ["Result", "load"]
