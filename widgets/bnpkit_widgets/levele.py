"""LevelE: the simulator itself, with a slider for each input."""

import math
from typing import Any

import ipywidgets as widgets

from bnpkit._core.errors import check_choice
from bnpkit._core.numbers import significant
from bnpkit.simulators import levele
from bnpkit.teaching.doses import dose_chart, dose_tables
from bnpkit_widgets.controls import Text, button, check_within, row
from bnpkit_widgets.exhibit import Exhibit


class LevelE(Exhibit):
    """Set LevelE's twelve inputs, and watch the dose curve of each nuclide.

    Parameters
    ----------
    **inputs : float
        Starting values by name, each within its distribution's range. The default is the median.

    Attributes
    ----------
    sliders : dict
        Each input's slider, by name.

    Examples
    --------
    >>> import bnpkit as bk
    >>> widget = bk.widgets.LevelE(v1=0.05)
    >>> widget.sliders["W"].value = 2e5
    """

    def __init__(self, **inputs: float) -> None:
        super().__init__()
        laws = levele.distributions
        for name, value in inputs.items():
            check_choice("input", name, laws)
            check_within(name, value, *laws[name].support())
        self._start = {name: float(inputs.get(name, law.median())) for name, law in laws.items()}
        self._samples = 0
        self.sliders = {
            name: _slider(f"{name}: {meaning.lower()}", unit, laws[name], self._start[name])
            for name, (meaning, unit) in levele.inputs[["meaning", "unit"]].iterrows()
        }
        self.reset = button("Back to the start", lambda: self._set(self._start))
        self.shuffle = button("A random vault", self._shuffle)
        self.summary = Text()
        controls = row(*self.sliders.values()), row(self.reset, self.shuffle, self.summary)
        self.children = [*controls, self.message, self.view]
        self.view.show(dose_chart(self._start), self._tables())
        self._when(self._show, *self.sliders.values())

    def _tables(self) -> Any:
        tables = dose_tables({name: each.value for name, each in self.sliders.items()})
        peak = tables["peak"].iloc[0]
        years = float(f"{peak['time']:.3g}")
        dose = significant(peak["dose"])
        self.summary.say(f"The peak is {dose} Sv/yr, after {years:,.0f} years.")
        return tables

    def _show(self) -> None:
        self.view.update(self._tables())

    def _set(self, values: Any) -> None:
        with self._quietly():
            for name, each in self.sliders.items():
                each.value = values[name]
        self._attempt(self._show)

    def _shuffle(self) -> None:
        self._samples += 1
        self._set(levele.sample(1, seed=self._samples, design="random").iloc[0])


def _slider(label: str, unit: str, law: Any, value: float) -> Any:
    low, high = map(float, law.support())
    logarithmic = law.dist.name == "loguniform"
    if logarithmic:
        low, high = math.log10(low), math.log10(high)
    return (widgets.FloatLogSlider if logarithmic else widgets.FloatSlider)(
        value=value,
        min=low,
        max=high,
        step=(high - low) / 100,
        description=f"{label}, {unit}" if unit else label,
        readout_format=".2e" if logarithmic else ".2f" if high < 100 else ".0f",
        layout={"width": "272px"},
    ).add_class("bnpkit-labelled")
