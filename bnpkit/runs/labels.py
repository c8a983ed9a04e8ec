"""`labels=`: the words that stand for columns and groups in verdicts, charts and reports."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from bnpkit._core.errors import InputError
from bnpkit.runs.names import Finder
from bnpkit.runs.table import Runs, label_text

# A unit closes a label, in round or square brackets, and may hold one more pair: "W/(m·K)".
_BRACKETED = re.compile(r"(.*\S)\s+(?:\(((?:[^()]|\([^()]*\))+)\)|\[([^\[\]]+)\])")
# What tells "m/s", "kg" and "days" from a remark, such as "north", "2" or "after tax".
_UNIT = re.compile(
    r".*[/²³⁻^%°$€£¥].*|.* per .*"
    r"|(?!new|old|max|min|net|all|low|raw|top|log|avg|std)[^\W\d]{1,3}\d?"
    r"|(second|minute|hour|day|week|month|year|metre|meter|litre|liter|tonne|dollar|euro|QALY)s?"
)


def with_labels(runs: Runs, labels: Any) -> Runs:
    """Check the user's `labels=`, and add them to those of the runs.

    One set of labels may serve many analyses, so columns that are left out may have them too.
    """
    if labels is None:
        return runs
    if not isinstance(labels, Mapping):
        raise InputError(
            f"labels must be a dict such as {{'W': 'stream flow'}}, not {type(labels).__name__}."
        )
    analysed = [column.name for column in runs.inputs + runs.outputs]
    every = (column.name for column in runs.schema.columns)
    names = list(dict.fromkeys([*analysed, *runs.groups, *runs.offered, *every]))
    finder, checked = Finder("column to label called", names), dict(runs.labels)
    for name, words in labels.items():
        (place,) = finder.places([name])
        if not isinstance(words, str) or not words.strip():
            raise InputError(f"The label of '{name}' is {words!r}: give it some words, as text.")
        checked[names[place]] = " ".join(words.split())
    # Two columns that read alike would make a verdict ambiguous.
    shown = {*analysed, *runs.groups, *checked}
    uses = Counter(checked.get(name, label_text(name)) for name in shown)
    distinct = {
        name: words if uses[words] == 1 else f"{label_text(name)}: {words}"
        for name, words in checked.items()
    }
    return replace(runs, labels=distinct)


def renamed(runs: Runs) -> Runs:
    """Give the runs with each label in its name's place."""

    def worded(name: Any) -> Any:
        return runs.labels.get(name, name)

    columns = tuple(replace(each, name=worded(each.name)) for each in runs.schema.columns)
    return replace(
        runs,
        schema=replace(runs.schema, columns=columns),
        inputs=tuple(replace(each, name=worded(each.name)) for each in runs.inputs),
        outputs=tuple(replace(each, name=worded(each.name)) for each in runs.outputs),
        skipped=frozenset((worded(x), worded(y)) for x, y in runs.skipped),
        offered=tuple(map(worded, runs.offered)),
        conditional=frozenset(map(worded, runs.conditional)),
        groups={worded(name): tuple(map(worded, each)) for name, each in runs.groups.items()},
        labels={},
    )


def capitalised(sentence: str, labels: Iterable[str]) -> str:
    """Give a capital to a label that opens a `sentence` with an ordinary word: not to "pH"."""
    if re.match(r"[a-z]{3,}(?!\w)", sentence) and sentence.startswith(tuple(labels)):
        return sentence[0].upper() + sentence[1:]
    return sentence


def noun_and_unit(label: str) -> tuple[str, str]:
    """Split a label into what is measured and its unit, which may be empty.

    Examples
    --------
    >>> noun_and_unit("stream flow (m³/year)"), noun_and_unit("cost (north)")
    (('stream flow', 'm³/year'), ('cost (north)', ''))
    """
    found = _BRACKETED.fullmatch(label)
    unit = (found[2] or found[3]).strip() if found else ""
    return (found[1], unit) if found and _UNIT.fullmatch(unit) else (label, "")
