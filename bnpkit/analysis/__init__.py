"""The verbs, and what they share: taking in the runs, and scheduling tasks on them."""

from bnpkit.analysis.analyzing import analyze
from bnpkit.analysis.comparing import compare
from bnpkit.analysis.growing import growth
from bnpkit.verdict.separation import runs_needed

__all__ = ["analyze", "compare", "growth", "runs_needed"]
