"""What an analysis gives back: the table, its draws, the ranking, and the fitted models."""

from bnpkit.result.result import Result, contents_of

__all__ = ["Result", "contents_of"]
