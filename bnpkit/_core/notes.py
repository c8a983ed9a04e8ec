"""A remark on the data or the analysis: a sentence for people, with fields for code."""

from collections.abc import Iterable
from typing import Any, Self

from bnpkit._core.prose import Words

OTHER = "other"


class Note(Words):
    """One of a result's `notes`. It is its own text, and also says what it is about.

    Attributes
    ----------
    kind : str
        A name that stays the same when the wording changes, such as "guessed_output".
    columns : frozenset
        The names of the columns concerned. It is empty for a note on the whole table.
    warning : bool
        Whether it could change the conclusion. A warning is shown beside the verdict.

    Examples
    --------
    >>> import bnpkit as bk
    >>> note = bk.analyze(bk.simulators.ratio.sample(300)).notes[0]
    >>> note.kind, set(note.columns), note.warning
    ('guessed_output', {'y'}, False)
    """

    kind: str
    columns: frozenset[Any]
    warning: bool

    def __new__(
        cls, text: str, kind: str = OTHER, columns: Iterable[Any] = (), *, warning: bool = False
    ) -> Self:
        """Make a note; `columns` is a collection of names, even for one column."""
        note = super().__new__(cls, text)
        note.kind, note.columns, note.warning = kind, frozenset(columns), bool(warning)
        return note


def as_note(text: Any) -> Note:
    """Keep a note as it is, and give plain text, such as a user's own, the kind "other"."""
    return text if isinstance(text, Note) else Note(text)
