"""The objects in an R .rds or .rda file, parsed by rdata. Functions and calls are never run."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from bnpkit._core.errors import InputError
from bnpkit._core.limits import MOST_R_STRINGS, check_file_shape
from bnpkit.files.unpacking import refusing_damage
from bnpkit.files.workspaces import Matrix, Unread, Workspace

# The four bytes before each piece of text, when it is marked as ASCII, UTF-8 or Latin-1.
_STRING_MARKS = (b"\x00\x04\x00\x09", b"\x00\x00\x80\x09", b"\x00\x00\x40\x09")
_VECTOR_TYPES = ("LGL", "INT", "REAL", "STR")
_SECONDS_IN = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


def read_r(data: bytes, encoding: str | None, where: str) -> Workspace:
    """Give the variables that `save` wrote, or the one, with no name, that `saveRDS` did."""
    from rdata import parser

    if sum(map(data.count, _STRING_MARKS)) > MOST_R_STRINGS:
        raise InputError(
            f"The text in {where} passes the limit of {MOST_R_STRINGS:,} cells: save its columns "
            "of text as factors, or keep fewer runs."
        )
    is_workspace = data.startswith(b"RD")
    with refusing_damage(where):
        try:
            parsed = parser.parse_data(
                data,
                extension=".rda" if is_workspace else ".rds",
                altrep_constructor_dict=_checked_expansions(parser.DEFAULT_ALTREP_MAP, where),
            )
        except (NotImplementedError, KeyError, RecursionError):
            raise InputError(
                f"Cannot read {where}, which holds R objects of a kind that is not read, or too "
                "many: save the table alone, with saveRDS(as.data.frame(runs), 'runs.rds', "
                "version = 2)."
            ) from None
        objects = _Objects(encoding or parsed.extra.encoding or "utf-8")
        named = objects.pairs(parsed.object) if is_workspace else [("", parsed.object)]
        # R hides the variables that start with a full stop, such as .Random.seed.
        return {name: objects.plain(each) for name, each in named if not name.startswith(".")}


def _checked_expansions(expansions: Any, where: str) -> dict[bytes, Any]:
    """R saves 1:n in a few bytes, as its length, start and step: check it before it is expanded."""
    cells = 0

    def checked(expand: Any, state: Any) -> Any:
        nonlocal cells
        cells += int(state.value[0])
        check_file_shape(int(state.value[0]), 1, where, cells)
        return expand(state)

    return {
        name: functools.partial(checked, expand) if name.startswith(b"compact_") else expand
        for name, expand in expansions.items()
    }


class _Objects:
    """Turns rdata's tree into the values of a `Workspace`, given the `encoding` of unmarked text.

    rdata's own conversion takes a whole file or none of it, and leaves dates as numbers.
    """

    def __init__(self, encoding: str) -> None:
        self.encoding = encoding

    def plain(self, node: Any) -> Any:
        kind, attributes = node.info.type.name, dict(self.pairs(node.attributes))
        if kind == "S4":
            return Unread("an S4 object", "save its runs as a data frame or a matrix")
        if kind == "CPLX":
            return Unread("complex", "save its real and imaginary parts, or its modulus")
        if kind == "VEC":
            return self._list(node, attributes)
        if kind not in _VECTOR_TYPES:
            return None
        values = self._vector(node, attributes)
        shape = attributes["dim"].value.tolist() if "dim" in attributes else [len(values)]
        if len(shape) == 1:
            return values
        if len(shape) > 2:
            size = " × ".join(map(str, shape))
            return Unread(f"a {size} array", "save each of its slices as a matrix")
        margins = attributes["dimnames"].value if "dimnames" in attributes else [None, None]
        row_names, names = map(self._texts, margins)
        return Matrix(shape[0], values.reshape(shape, order="F"), names or None, bool(row_names))

    def pairs(self, node: Any) -> Iterator[tuple[str, Any]]:
        """Walk a pairlist, in which R keeps attributes and the variables of a workspace."""
        while node is not None and node.info.type.name == "LIST":
            symbol = node.tag.referenced_object or node.tag
            value, node = node.value
            yield self._text(symbol.value), value

    def _list(self, node: Any, attributes: dict[str, Any]) -> Any:
        classes = self._texts(attributes.get("class"))
        if "POSIXlt" in classes:
            return Unread("a POSIXlt time", "convert it with as.POSIXct", may_be_column=True)
        given = self._texts(attributes.get("names")) or [""] * len(node.value)
        parts = [self.plain(each) for each in node.value]
        if "data.frame" not in classes:
            listed: Workspace = {}
            for number, (name, part) in enumerate(zip(given, parts, strict=True), 1):
                listed[f"{name} ({number})" if name in listed else name or str(number)] = part
            return listed
        columns: list[Any] = []
        names = []
        for name, part in zip(given, parts, strict=True):
            if isinstance(part, Matrix):  # As scale() and aggregate() leave within a data frame
                inner, labels = part.columns()
                ends = labels or range(1, len(inner) + 1)
                columns += inner
                names += [f"{name}.{end}" for end in ends] if len(inner) != 1 else [name]
            else:
                columns.append(part if isinstance(part, np.ndarray) else None)
                names.append(name)
        rows = max((len(column) for column in columns if column is not None), default=0)
        row_names = "row.names" in attributes and attributes["row.names"].info.type.name == "STR"
        return Matrix(rows, columns, names, row_names)

    def _vector(self, node: Any, attributes: dict[str, Any]) -> np.ndarray:
        kind, classes = node.info.type.name, self._texts(attributes.get("class"))
        if kind == "STR":
            return np.array(self._texts(node), object)
        missing, values = np.ma.getmaskarray(node.value), np.ma.getdata(node.value)
        if kind == "LGL":
            return np.where(missing, "", np.where(values, "True", "False")).astype(object)
        if "factor" in classes:
            levels = np.array(["", *self._texts(attributes.get("levels"))], object)
            return levels[np.where(missing, 0, values)]
        if "integer64" in classes:  # The bits of whole numbers, kept in a vector of doubles
            values = values.view(np.int64)
            missing = values == np.iinfo(np.int64).min
        numbers = np.where(missing | np.isnan(values), np.nan, values)
        if "Date" in classes:
            return _times(np.floor(numbers), "datetime64[D]").astype(object)
        if "POSIXct" in classes:  # Seconds since 1970, in UTC
            return _times(1e6 * numbers, "datetime64[us]")
        if "difftime" in classes:
            (units,) = self._texts(attributes["units"])
            return _times(1e6 * _SECONDS_IN[units] * numbers, "timedelta64[us]")
        return numbers

    def _texts(self, node: Any) -> list[str]:
        is_text = node is not None and node.info.type.name == "STR"
        return [self._text(each) for each in node.value] if is_text else []

    def _text(self, node: Any) -> str:
        """Decode a piece of text. NA becomes a blank."""
        if node.value is None or node.value.isascii():
            return (node.value or b"").decode()
        from rdata.parser import CharFlags

        marked = {CharFlags.UTF8: "utf-8", CharFlags.LATIN1: "cp1252"}
        encoding = next((name for flag, name in marked.items() if node.info.gp & flag), None)
        for attempt in (encoding or self.encoding, "utf-8"):
            try:
                return node.value.decode(attempt)
            except (UnicodeDecodeError, LookupError):
                continue
        return node.value.decode("cp1252", "replace")


def _times(counts: np.ndarray, dtype: str) -> np.ndarray:
    known = np.isfinite(counts)
    times = np.rint(np.where(known, counts, 0)).astype(np.int64).astype(dtype)
    times[~known] = "NaT"
    return times
