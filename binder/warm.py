"""Compile, while the image is built, every kernel that a student is likely to need."""

import bnpkit as bk
from bnpkit.course.refresh import run
from bnpkit.estimators import METHODS
from bnpkit.teaching.exercises import solved
from bnpkit.teaching.lessons import lessons

# Running the lessons themselves means that a new one needs no entry here.
for lesson in lessons():
    print(f"Running {lesson.name}", flush=True)
    run(solved(lesson), lesson.parent)

# The panel's menus reach further: any method, on a file with text levels or a yes-or-no output.
runs = bk.simulators.ratio.sample(200)
runs.insert(0, "level", (runs["x2"] > 3).map({True: "high", False: "low"}))
for table in (runs, runs.assign(y=runs["y"] > 0.5)):
    for method in METHODS:
        bk.analyze(table, method=method, progress=False)
