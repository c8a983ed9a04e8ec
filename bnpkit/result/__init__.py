"""What an analysis gives back: the table, the ranking, the verdict and the saved file."""

from bnpkit.result.restoring import load
from bnpkit.result.result import Result, contents_of

__all__ = ["Result", "contents_of", "load"]
