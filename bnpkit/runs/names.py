"""What columns are called, and how `output=`, `inputs=` and `ignore=` find them."""

import math
import re
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from bnpkit._core.errors import InputError, unknown_name
from bnpkit._core.notes import Note
from bnpkit._core.prose import listing
from bnpkit.runs.table import Label, label_text

# The words from which the name of a run counter is made.
_THINGS = """case design draw eval evaluation exp experiment iter iteration job line member obs
    observation point realisation realization rec record rep repetition replicate replication row
    run sample scenario sim simulation task test trial"""
_TAGS = "counter i id idx index no nr num number seq serial unnamed"
_WORDS = frozenset((_THINGS + " " + _TAGS).split())
# These end the name of a label, whatever comes before: "job id", "input record", "rng seed".
_ENDINGS = frozenset(("id", "idx", "record", "seed", "timestamp"))
# "num_iter" says how many, not which.
_AMOUNTS = frozenset(("num", "number"))
_CLOCK = re.compile(
    r"t|gen(eration)?|epoch|step|tick|iter(ation)?|chain|walker|elapsed|date|(date|wall)?time(stamp)?"
)
_JOINED = re.compile(f"({'|'.join(_THINGS.split())})(id|idx|index|no|nr|num|number)")
_ROUND_OFF = 1e-13  # Chosen: so that an output at the time 0.1 + 0.2 is found as 0.3.


def numbered(stem: str, count: int) -> list[Label]:
    """Name unnamed columns: x1, x2, ... for inputs, and y or y1, y2, ... for outputs."""
    return ["y"] if (stem, count) == ("y", 1) else [f"{stem}{k + 1}" for k in range(count)]


def distinct_names(labels: Sequence[Any], stem: str) -> tuple[list[Label], list[Note]]:
    """Turn a header into text or plain numbers, tell repeats apart, and say so in a note."""
    fallbacks = numbered(stem, len(labels))
    names = [_plain(label, fallback) for label, fallback in zip(labels, fallbacks, strict=True)]
    taken = {str(name) for name in names}
    seen: set[str] = set()
    renamed = []
    for place, name in enumerate(names):
        if str(name) in seen:
            copy = 2
            while f"{name} ({copy})" in taken:
                copy += 1
            names[place] = f"{name} ({copy})"
            taken.add(f"{name} ({copy})")
            renamed.append(names[place])
        seen.add(str(name))
    words = f"Columns that repeat an earlier name are called {quoted(renamed)}."
    return names, [Note(words, "repeated_names", renamed)] if renamed else []


def _plain(label: Any, fallback: Label) -> Label:
    if isinstance(label, tuple):  # A header of several rows
        label = " ".join(filter(None, map(str, label)))
    if isinstance(label, Real) and not isinstance(label, bool):
        # Through its text, so that a single-precision 0.1 stays 0.1.
        number = int(label) if isinstance(label, Integral) else as_number(str(label))
        return str(label) if number is None else number
    return fallback if label is None or label == "" else str(label)


def as_number(name: Any) -> int | float | None:
    """Give the finite number that `name` is or spells, if any."""
    if isinstance(name, str) and "_" in name:  # Python would read "1_2" as 12.
        return None
    try:
        number = float(name)
    except (TypeError, ValueError):
        return None
    if not math.isfinite(number):
        return None
    return int(name) if str(name).strip().removeprefix("-").isdecimal() else number


def sounds_like_counter(name: str) -> bool:
    """Whether `name` is such as "run", "job id" or "sample_no"."""
    words = _words(name)
    if not words:
        return name.strip() == "#"
    if words[-1] in _ENDINGS or _JOINED.fullmatch(words[-1]) or name == "level_0":
        return True
    says_how_many = len(words) > 1 and words[0] in _AMOUNTS
    return _WORDS.issuperset(words) and not says_how_many


def sounds_like_clock(name: str) -> bool:
    """Whether `name` says when a run was made, as "generation" and "datetime_start" do."""
    return sounds_like_counter(name) or any(map(_CLOCK.fullmatch, _words(name)))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"([a-z])([A-Z])", r"\1 \2", name).lower())


def as_list(wanted: Any) -> list[Any]:
    """Read an option that takes a name or several."""
    if wanted is None:
        return []
    if isinstance(wanted, str | bytes) or not isinstance(wanted, Iterable):
        return [wanted]
    if isinstance(wanted, np.ndarray):
        return list(wanted.ravel())
    return sorted(wanted, key=str) if isinstance(wanted, set | frozenset) else list(wanted)


class Finder:
    """Find columns by name; a number is found by its value, however it is written."""

    def __init__(self, kind: str, names: Sequence[Label], *, by_position: bool = False) -> None:
        self._kind, self.names, self._by_position = kind, names, by_position
        self._by_text = {str(name): place for place, name in enumerate(names)}

    @classmethod
    def of_outputs(
        cls, names: Sequence[Label], from_zero: bool, *, by_position: bool = False
    ) -> Self:
        """Find outputs. Those that a header numbers `from_zero` also answer to y1, y2, ..."""
        finder = cls("output", names, by_position=by_position)
        for place, name in enumerate(names if from_zero else ()):
            finder.also_call(place, f"y{int(name) + 1}")
        return finder

    def also_call(self, place: int, alias: str) -> None:
        """Accept `alias` for the column at `place`."""
        self._by_text.setdefault(alias, place)

    def place(self, name: Any) -> int | None:
        """Give the place of the column called `name`, if there is one."""
        whole = isinstance(name, Integral) and not isinstance(name, bool)
        if self._by_position and whole and -len(self.names) <= name < len(self.names):
            return int(name) % len(self.names)
        text = str(_plain(name, ""))
        if text in self._by_text:
            return self._by_text[text]
        wanted = as_number(text)
        for place, each in enumerate(self.names):
            if wanted is not None and (number := as_number(each)) is not None:
                if math.isclose(number, wanted, rel_tol=_ROUND_OFF):
                    return place
            elif str(each).strip() == text.strip():
                return place
        return None

    def places(self, wanted: Any) -> list[int]:
        """Give the places of a name or several, refusing any that is unknown."""
        if isinstance(wanted, tuple) and (whole := self.place(wanted)) is not None:
            return [whole]
        places, names = [], as_list(wanted)
        for name in names:
            place = self.place(name)
            if place is None and not isinstance(name, str) and len(names) > len(self.names):
                raise InputError(f"Choose each {self._kind} by its name, not by its values.")
            if place is None:
                raise unknown_name(self._kind, name, self.names)
            places.append(place)
        return list(dict.fromkeys(places))


def quoted(names: Iterable[Label], most: int = 6) -> str:
    """List `names` for a note, counting those past the first few."""
    texts = [f"'{name}'" if isinstance(name, str) else label_text(name) for name in names]
    return listing(texts, most=most)
