"""After a first analysis: does the ranking survive, has it settled, and would more runs help?"""  # noqa: D400

from bnpkit.workflow.comparing import compare
from bnpkit.workflow.growing import growth
from bnpkit.workflow.planning import runs_needed

__all__ = ["compare", "growth", "runs_needed"]
