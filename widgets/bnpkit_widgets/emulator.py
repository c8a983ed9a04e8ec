"""Emulator: a Gaussian process, and its check on left-out runs."""

from bnpkit._core.errors import check_choice, check_count
from bnpkit._core.seeds import Seed, whole_seed
from bnpkit.teaching.layers import Tables
from bnpkit.teaching.processes import (
    LONGEST,
    MOST_RUNS,
    SHORTEST,
    SIMULATORS,
    process_chart,
    process_tables,
)
from bnpkit_widgets.controls import Text, button, check_within, checkbox, menu, row, slider
from bnpkit_widgets.exhibit import Exhibit


class Emulator(Exhibit):
    """Fit a Gaussian process to a few runs of one input, and test it on runs that it did not see.

    Each parameter but `seed` has a control of the same name.

    Parameters
    ----------
    simulator : {"wave", "ripple", "step", "mystery"}
        The curve to learn.
    n : int
        How many runs there are, from 0 to 40.
    length : float
        How far apart two inputs can be and still have like outputs, from 0.01 to 0.5.
    left_out : int
        Which run to leave out of the fit, counting from the left, or 0 for none.
    reveal : bool
        Whether to show the simulator's own curve.
    seed : int, Generator or None
        For the curves that are drawn from the process. The runs are always the same.

    Examples
    --------
    >>> import bnpkit as bk
    >>> widget = bk.widgets.Emulator("step", n=12)
    >>> widget.length.value, widget.left_out.value = 0.1, 7
    """

    def __init__(
        self,
        simulator: str = "wave",
        *,
        n: int = 10,
        length: float = 0.05,
        left_out: int = 0,
        reveal: bool = False,
        seed: Seed = 0,
    ) -> None:
        check_choice("simulator", simulator, SIMULATORS)
        check_count("n", n, 0, MOST_RUNS)
        check_within("length", length, SHORTEST, LONGEST)
        check_count("left_out", left_out, 0, n)
        self._seed = whole_seed(seed)
        super().__init__()
        self.simulator = menu("Simulator", list(SIMULATORS), value=simulator)
        self.n = slider("Runs", n, 0, MOST_RUNS)
        self.length = slider("Length, ℓ", length, SHORTEST, LONGEST, 0.01)
        self.left_out = slider("Leave out run", left_out, 0, n)
        self.reveal = checkbox("Show the simulator", bool(reveal))
        self.redraw = button("Draw again", lambda: self._attempt(self._draw_again))
        self.summary = Text()
        self.children = [
            row(self.simulator, self.redraw, self.reveal),
            row(self.n, self.length, self.left_out),
            self.message,
            self.view,
            self.summary,
        ]
        self.view.show(process_chart(), self._tables())
        self.summary.say(
            "In the second panel, each run is predicted from all the others. Move “Leave out run” "
            "to see one of those predictions being made."
        )
        self._when(self._resize, self.n)
        self._when(self._show, self.simulator, self.length, self.left_out, self.reveal)

    def _tables(self) -> Tables:
        controls = (self.simulator, self.n, self.length, self.left_out, self.reveal)
        simulator, n, length, left_out, reveal = (control.value for control in controls)
        return process_tables(simulator, n, length, left_out, reveal, self._seed)

    def _show(self) -> None:
        self.view.update(self._tables())

    def _resize(self) -> None:
        with self._quietly():
            self.left_out.max = self.n.value
        self._show()

    def _draw_again(self) -> None:
        self._seed += 1
        self._show()
