"""Showing a lesson's or a student's own Altair chart."""

from typing import TYPE_CHECKING, Any

from bnpkit.errors import InputError

if TYPE_CHECKING:
    from bnpkit.charts.offline import Chart


def draw(chart: Any) -> "Chart":
    """Give any Altair chart bnpkit's look, and let a notebook show it with no network.

    Examples
    --------
    >>> import altair as alt
    >>> import bnpkit as bk
    >>> runs = bk.simulators.ishigami.sample(50)
    >>> chart = bk.course.draw(alt.Chart(runs).mark_circle().encode(x="x1", y="y"))
    >>> "config" in chart.to_dict()
    True
    """
    import altair as alt

    from bnpkit.charts.offline import Chart, offline

    if not isinstance(chart, alt.TopLevelMixin):
        raise InputError(f"draw needs an Altair chart, not a {type(chart).__name__}.")
    if isinstance(chart, Chart):
        return offline(chart)
    # Only the outermost chart may have a config, and the title there describes the picture.
    inner: Any = chart.copy(deep=False)  # type: ignore[attr-defined]
    outer = {"config": inner.config, "title": inner.title}
    inner.config = inner.title = alt.Undefined
    return offline(alt.vconcat(inner, **outer))
