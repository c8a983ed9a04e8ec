"""What was judged of a result. The terminal, notebook, panel and report only render this.

It is saved with the result, words and all, so that a forwarded file says what its author saw,
even in a release that would have judged or worded it otherwise.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from bnpkit.runs.labels import capitalised
from bnpkit.runs.table import Label
from bnpkit.verdict.claims import Claim, Sentence


@dataclass(frozen=True)
class Statement:
    """A claim in words: its `kind`, its `text`, and the same in `plain` words with no symbol."""

    kind: str
    text: str
    plain: str
    #: The claim as data, for tests and audits. A loaded result has only the words.
    claim: Claim | None = field(default=None, compare=False, metadata={"saved": False})


Paragraph = tuple[Statement, ...]


def stated(claims: Iterable[Claim], labels: Collection[str]) -> Paragraph:
    """Put claims into words. Unlike a name, one of the `labels` may gain a capital."""
    return tuple(
        Statement(
            each.kind if isinstance(each, Sentence) else type(each).__name__,
            capitalised(str(each), labels),
            capitalised(each.plainly(), labels),
            each,
        )
        for each in claims
    )


@dataclass(frozen=True)
class JointAssessment:
    """What was judged of one output's inputs together."""

    #: The inputs that must not be fixed however little variance they hold, each with the reason.
    kept_free: Mapping[str, str]
    #: Whether the emulator predicts so little that its figures are rough.
    poor: bool
    #: `on_fit`, `on_fixing`: what is said of the emulator and the pairs, and of what can be fixed.
    on_fit: Paragraph
    on_fixing: Paragraph


@dataclass(frozen=True)
class Step:
    """One piece of advice: a sentence to act on, and its reasons."""

    heading: str
    action: str
    reasons: tuple[str, ...] = ()
    small_print: str = ""


@dataclass(frozen=True)
class Advice:
    """The `steps` to take next, and for each featured output what further runs could settle.

    If not all the outputs are featured, `scope` says so.
    """

    steps: tuple[Step, ...]
    open_questions: Mapping[Label, Step] = field(default_factory=dict)
    scope: str = ""


@dataclass(eq=False)
class Assessment:
    """Every judgment of one result."""

    #: Where each input stands, as `standing.standings` gives it.
    standing: pd.DataFrame
    #: The outputs to examine closely: all of a few, or some of many.
    featured: tuple[Label, ...]
    #: A paragraph for each output, or one for all. Each begins with its headline.
    verdict: tuple[Paragraph, ...]
    #: `together`, `advice`: these need an emulator. Where the analysis fitted none, they are added
    #: on first request.
    together: dict[Label, JointAssessment] = field(default_factory=dict)
    advice: Advice | None = None

    @property
    def text(self) -> str:
        """The verdict, with a blank line between its paragraphs."""
        return "\n\n".join(" ".join(each.text for each in said) for said in self.verdict)
