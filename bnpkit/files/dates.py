"""Dates, times of day and durations that are written as text."""

import re
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from bnpkit.files.spelling import is_missing

_CLOCK = r"(?P<hours>\d+):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?"
_HALF = r"(?:\s?(?P<half>[ap])\.?m\.?)?"
_ZONE = r"\s?(?:z|utc|gmt)?(?:(?P<east>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_MOMENT = rf"(?i)^{_WEEKDAY}(?P<day>.{{6,30}}?)(?:(?:t|,?\s+){_CLOCK}{_HALF}{_ZONE})?$"
# As Python, pandas and spreadsheets write a duration or a time of day: "2 days, 1:30:00".
_SPAN = rf"(?i)^(?:(?P<days>-?\d+) days?,? \+?)?(?P<minus>-)?{_CLOCK}{_HALF}$"
_AMOUNT = r"\d+(?:\.\d+)?"
# In words, or as ISO 8601 has it. A bare "m" or "d" is as likely to be another unit.
_SPANS_IN_UNITS = (
    rf"(?i)^(?=.*\d)(?P<minus>-)?(?:(?P<weeks>{_AMOUNT}) ?weeks?,? ?)?"
    rf"(?:(?P<days>{_AMOUNT}) ?days?,? ?)?(?:(?P<hours>{_AMOUNT}) ?(?:h|hrs?|hours?),? ?)?"
    rf"(?:(?P<minutes>{_AMOUNT}) ?min(?:ute)?s?,? ?)?"
    rf"(?:(?P<seconds>{_AMOUNT}) ?(?: s|sec(?:ond)?s?))?$",
    rf"^(?=.*\d)(?P<minus>-)?P(?:(?P<weeks>{_AMOUNT})W)?(?:(?P<days>{_AMOUNT})D)?"
    rf"(?:T(?:(?P<hours>{_AMOUNT})H)?(?:(?P<minutes>{_AMOUNT})M)?(?:(?P<seconds>{_AMOUNT})S)?)?$",
)
_SECONDS_IN = {"weeks": 604_800, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}

# Each spelling of a day has groups for the year (y), and for the month (m) and day (d) or, where
# their order is open, the first (a) and second (b). Short years with hyphens, or with full stops
# and no padding, are more often mixtures and versions: 10-10-20, 1.2.10.
_DAYS = (
    r"(?P<y>\d{4})([-/.])(?P<m>\d\d?)\2(?P<d>\d\d?)",
    r"(?P<y>(?:19|20|21)\d\d)[-/](?P<m>\d\d)",
    r"(?P<y>\d{4}) ?[年년] ?(?P<m>\d\d?) ?[月월] ?(?P<d>\d\d?) ?[日일]",
    r"(?P<a>\d\d?)([-/.]) ?(?P<b>\d\d?)\2 ?(?P<y>\d{4})",
    r"(?P<a>\d\d?)/(?P<b>\d\d?)/(?P<y>\d\d)",
    r"(?P<a>\d\d)\.(?P<b>\d\d)\.(?P<y>\d\d)",
    r"(?P<y>\d{4})[-/ ](?P<m>[a-z]{3,9})[-/ ](?P<d>\d\d?)",
    r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<m>[a-z]{3,9})\.?,?[-/ ]?(?P<y>\d{4}|\d\d)",
    r"(?P<m>[a-z]{3,9})\.?[- ](?:(?P<d>\d\d?)(?:st|nd|rd|th)?,?[- ])?(?P<y>\d{4})",
)
_MONTH_NAMES = """january february march april may june july august september october november
    december"""
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4], str(number), f"{number:02}")
}
# Cited: as POSIX's strptime has it, 69 is 1969 and 68 is 2068.
_FIRST_SHORT_YEAR = 69
# Chosen: a column is tried on this many values, so that ordinary text costs next to nothing.
_SAMPLE = 20


@dataclass(frozen=True)
class Times:
    """The `values` that a column's spellings stand for, by spelling, and any `doubt` about them.

    The doubt is that day and month could be in either "order", that a "stray" spelling is no date,
    or which part is the "short_year". `example` is a spelling that shows it.
    """

    values: pd.Series
    doubt: Literal["order", "stray", "short_year"] | None = None
    example: str = ""

    @property
    def are_dates(self) -> bool:
        """Whether they are dates, and not durations or times of day."""
        return self.values.dtype.kind == "M"

    @property
    def usable(self) -> bool:
        """Whether every spelling has one clear value."""
        return self.doubt not in ("order", "stray")


def read_times(spellings: list[str], dayfirst: bool | None = None) -> Times | None:
    """Read a column's distinct `spellings` as dates or durations, if most of them are such.

    Examples
    --------
    >>> read_times(["13/02/2024", "01/03/2024 18:00"]).values.dt.month.tolist()
    [2, 3]
    >>> read_times(["12/02/2024", "01/03/2024"]).doubt, read_times(["clay", "sand"])
    ('order', None)
    """
    sample = [each for each in spellings[:: len(spellings) // _SAMPLE + 1] if not is_missing(each)]
    if 2 * sum(bool(re.search(r"\d", each)) for each in sample) <= len(sample):
        return None
    for read in (_dates, _durations):
        if read(pd.Series(sample, sample, object), dayfirst).values.notna().mean() > 0.5:
            present = [each for each in spellings if not is_missing(each)]
            times = read(pd.Series(present, present, object), dayfirst)
            strays = times.values.index[times.values.isna()]
            return Times(times.values, "stray", strays[0]) if len(strays) else times
    return None


def _dates(cells: pd.Series, dayfirst: bool | None) -> Times:
    parts = cells.str.extract(_MOMENT)
    codes, days = pd.factorize(parts["day"].fillna(""))
    fields = pd.DataFrame(list(map(_day_fields, days)), columns=list("ymdab"), dtype=object)
    year = _numbers(fields["y"])
    short = year < 100
    year = year.mask(short, year + 1900 + 100 * (year < _FIRST_SHORT_YEAR))
    open_order = fields["a"].notna()

    def calendar(day: str, month: str) -> pd.Series:
        months = fields[month].where(open_order, fields["m"]).map(_MONTHS).astype(float)
        in_month = _numbers(fields[day].where(open_order, fields["d"])).fillna(1)
        digits = (10_000 * year + 100 * months + in_month).map("{:08.0f}".format)
        return pd.to_datetime(digits, format="%Y%m%d", errors="coerce").astype("datetime64[us]")

    by_day, by_month = calendar("a", "b"), calendar("b", "a")
    undecided = dayfirst is None and by_day.count() == by_month.count()
    if dayfirst is None:
        dayfirst = bool(by_day.count() >= by_month.count())
    zone = 60 * _numbers(parts["zone_hours"]).fillna(0) + _numbers(parts["zone_minutes"]).fillna(0)
    offsets = _seconds(parts) - 60 * zone.mask(parts["east"] == "-", -zone)
    midnights = (by_day if dayfirst else by_month).take(codes).set_axis(cells.index)
    values = midnights + _spans(offsets.where(offsets.abs() < 2 * _SECONDS_IN["days"]))
    # Countries that write full stops put the day first.
    doubtful = open_order & (by_day != by_month) & ~days.str.contains(".", regex=False)
    if undecided and doubtful.any():
        return Times(values, "order", days[doubtful.argmax()])
    if (short & open_order).any():
        return Times(values, "short_year", cells.index[(short & open_order).to_numpy()[codes]][0])
    return Times(values)


def _day_fields(day: str) -> dict[str, str]:
    matches = (re.fullmatch(pattern, day.lower(), re.ASCII) for pattern in _DAYS)
    return next((match.groupdict() for match in matches if match), {})


def _durations(cells: pd.Series, _dayfirst: bool | None) -> Times:
    seconds = pd.Series(float("nan"), cells.index)
    for pattern in (_SPAN, *_SPANS_IN_UNITS):
        parts = cells[seconds.isna()].str.extract(pattern)
        parts = parts[parts.drop(columns="minus").notna().any(axis=1)]
        amounts = _seconds(parts)
        seconds = seconds.fillna(amounts.mask(parts["minus"].notna(), -amounts))
    return Times(_spans(seconds))


def _seconds(parts: pd.DataFrame) -> pd.Series:
    amounts = {unit: _numbers(parts[unit]).fillna(0) for unit in _SECONDS_IN if unit in parts}
    if "half" in parts:
        half = parts["half"].map({"a": 0, "A": 0, "p": 12, "P": 12}).astype(float)
        amounts["hours"] = (amounts["hours"] % 12 + half).fillna(amounts["hours"])
    return sum(_SECONDS_IN[unit] * amount for unit, amount in amounts.items())


def _numbers(digits: pd.Series) -> pd.Series:
    return digits.map(lambda each: float(each.replace(",", ".")), na_action="ignore").astype(float)


def _spans(seconds: pd.Series) -> pd.Series:
    """Turn seconds into durations, in microseconds, which reach over 100,000 years."""
    micro = (1e6 * seconds).round()
    known = micro.abs() < 2.0**62
    spans = micro.where(known, 0).to_numpy("int64").astype("timedelta64[us]")
    return pd.Series(spans, seconds.index).where(known)
