"""What the course's notebooks need beside the library: their folder, checks and a chart's look."""

from bnpkit.course.checking import check
from bnpkit.course.drawing import draw
from bnpkit.course.folder import notebooks_folder

__all__ = ["check", "draw", "notebooks_folder"]
