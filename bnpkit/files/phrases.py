"""What the words around a table usually are: units, groups, settings, failures and summaries."""

import re

from bnpkit.files.spelling import kind_of

_SYMBOL = (
    r"([pnµμumcdhkMGT]?(m|g|s|[lL]|mol|Pa|N|J|Wh?|V|A|K|Hz|Sv|Bq|Gy|bar|t|eV|Ω)|°[CF]?|deg ?[CF]?"
    r"|[CF%$€£1-]|min|hr?|d|days?|yr|years?|a|ha|ft|in|lb|psi|rad|rpm|pp[mb]|USD|EUR|GBP|QALYs?)"
    r"(\^?-?[23²³]|\^?-1)?"
)
_UNIT = re.compile(rf"[(\[].*[)\]]|(?i:units?:?)|{_SYMBOL}([/*·. ]{_SYMBOL})*")

GROUP = re.compile(r"(?i)(input|output|parameter|factor|result|response|value)s?")
# A label and its value, such as "Seed: 42".
SETTING = re.compile(r"(?!Unnamed: )[^\W\d][\w .]*[:=](\s|$)")
FAILURE = re.compile(r"(?i)fail(ed|ure)?|err(or)?|crash(ed)?|time[d ]*out|diverged")
SUMMARY = re.compile(
    r"(?i)((grand )?totals?|sum|mean|average|median|m(in|ax)(imum)?|s\.?d\.?|std\.? ?(dev)?):?"
)


def are_units(cells: list[str]) -> bool:
    """Tell whether most of `cells` are units, and none is a number but the 1 of a pure ratio."""
    filled = [cell for cell in cells if cell not in ("", "1")]
    if any(kind_of(cell) == "number" for cell in filled):
        return False
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled)


def is_prose(cell: str) -> bool:
    """Tell whether `cell` has more words than a name usually has."""
    return len(cell.split()) > 3
