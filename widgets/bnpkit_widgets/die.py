"""Die: from a coin to a Dirichlet process."""

from bnpkit._core.errors import InputError, check_count
from bnpkit._core.seeds import Seed, whole_seed
from bnpkit.teaching import dice
from bnpkit.teaching.dice import FACES, LARGEST_ALPHA, MOST_THROWS, Dice, Faces
from bnpkit.teaching.layers import Tables
from bnpkit_widgets.controls import Text, button, check_within, checkbox, menu, row, slider
from bnpkit_widgets.exhibit import Exhibit

_SMALLEST_ALPHA = 0.5


class Die(Exhibit):
    """Throw a loaded die, and see which dice are still plausible, from 2 faces to endlessly many.

    Each parameter but `seed` has a control of the same name.

    Parameters
    ----------
    faces : {2, 6, 20, 100, "endless"}
        The prior is a Beta distribution for 2, a Dirichlet process for "endless", and a Dirichlet
        distribution between. Its guess, G, is a fair die.
    n : int
        How many throws have been seen, from 0 to 200.
    alpha : float
        How many throws the guess is worth, from 0.5 to 50.
    reveal : bool
        Whether to show the true die.
    seed : int, Generator or None
        For the throws and the draws.

    Examples
    --------
    >>> import bnpkit as bk
    >>> widget = bk.widgets.Die()
    >>> widget.faces.value, widget.n.value = "endless", 30
    >>> widget.chart().title.text
    'What might a die with endless faces be like?'
    """

    def __init__(
        self,
        faces: Faces = 2,
        *,
        n: int = 0,
        alpha: float = 3.0,
        reveal: bool = False,
        seed: Seed = 0,
    ) -> None:
        if not any(faces == each for each in FACES):
            raise InputError(f"faces must be 2, 6, 20, 100 or 'endless', not {faces!r}.")
        check_count("n", n, 0, MOST_THROWS)
        check_within("alpha", alpha, _SMALLEST_ALPHA, LARGEST_ALPHA)
        self._dice = Dice(whole_seed(seed))
        super().__init__()
        self.faces = menu("Faces", FACES, value=FACES[FACES.index(faces)])
        self.n = slider("Throws, n", n, 0, MOST_THROWS)
        self.alpha = slider("α", alpha, _SMALLEST_ALPHA, LARGEST_ALPHA, 0.5, readout_format=".1f")
        self.reveal = checkbox("Show the true die", bool(reveal))
        self.throw = button("Throw once", lambda: setattr(self.n, "value", self.n.value + 1))
        self.redraw = button("Draw again", lambda: self._attempt(self._draw_again))
        self.summary = Text()
        controls = row(self.faces, self.throw, self.redraw, self.reveal), row(self.n, self.alpha)
        self.children = [*controls, self.message, self.view, self.summary]
        self._rebuild()
        self._when(self._rebuild, self.faces)
        self._when(self._show, self.n, self.alpha, self.reveal)

    def _tables(self) -> Tables:
        alpha, n = self.alpha.value, self.n.value
        return dice.die_tables(self._dice, self.faces.value, alpha, n, self.reveal.value)

    def _rebuild(self) -> None:
        self.view.show(dice.die_chart(self.faces.value), self._tables())
        self._summarise()

    def _show(self) -> None:
        self.view.update(self._tables())
        self._summarise()

    def _draw_again(self) -> None:
        self._dice.draw_again()
        self._show()

    def _summarise(self) -> None:
        alpha, n = self.alpha.value, self.n.value
        count, mean, lower, upper = self._dice.lower_half(alpha, n)
        seen = f"Throws in the lower half of the faces: {count} of {n}. " if n else ""
        self.summary.say(
            f"{seen}The chance of the lower half is {mean:.2f}, with a 95% credible interval from "
            f"{lower:.2f} to {upper:.2f}. The guess G has {alpha / (alpha + n):.0%} of the weight."
        )
