"""Each warning as a manager needs it: what was found, and what that means for the advice."""

from bnpkit._core.notes import Note
from bnpkit._core.numbers import significant
from bnpkit._core.prose import listing
from bnpkit.intake.failure_codes import suspected_codes
from bnpkit.runs.table import Runs
from bnpkit.verdict.effects import noun

_ORDER = "Trust which inputs matter, but not the order of close ones."
_MISREAD = "Part of the file may have been misread.", "An input or a run may be missing."
_DATES = "The dates in {names} could not be read as dates.", "The advice may miss their effect."
_POOR_FIT = "The method did not fit {names} well.", "Its place in the ranking may be wrong."

#: By the note's kind. {names} stands for its columns, and {codes} for a failure's codes.
_WORDS: dict[str, tuple[str, str]] = {
    "doubtful_output": (
        "The column taken for the output, {names}, does not behave like one.",
        "If it is not the output, this report answers the wrong question.",
    ),
    "possible_output": (
        "Among the inputs is what looks like a result of the simulator: {names}.",
        "A result passes for a driver, and hides the real ones.",
    ),
    "output_among_inputs": (
        "The output is among the inputs too, as {names}.",
        "It passes for a driver, and hides the real ones.",
    ),
    "unmatched_key": (
        "The two files number their runs differently.",
        "If their rows do not belong together, the advice misses the real drivers.",
    ),
    "failure_code": (
        "Some runs give {names} as {codes}, which looks like a mark for a failed run.",
        "If so, the advice is about why runs fail, and its figures are wrong.",
    ),
    "failure_depends_on_input": (
        "Whether a run fails depends on {names}.",
        "The advice holds only where the simulator succeeds, so find out why it fails.",
    ),
    "dependent_inputs": (
        "In these runs, other inputs move together with {names}.",
        "Some of that effect may be theirs, so measuring one may make another needless.",
    ),
    "repeated_points": (
        "The rows repeat only a few settings of the inputs.",
        "The advice is a rough guide, and may well miss a driver.",
    ),
    "chained_rows": (
        "Each row follows from the last, so the rows are worth only a few runs.",
        "The advice is a rough guide, and may well miss a driver.",
    ),
    "few_settings": (
        "Too few settings of {names} were tried to tell their effects apart.",
        "They are left out of the advice, and any of them may matter most.",
    ),
    "drifting_rows": (
        "The runs come from a search, and are no fair sample.",
        "The advice describes the path of that search, and may not hold elsewhere.",
    ),
    "one_at_a_time": (
        "The runs change one input at a time.",
        "They cannot say which inputs matter over their whole ranges.",
    ),
    "search_curves": (
        "The runs lie along a few curves.",
        "They cannot say which inputs matter over their whole ranges.",
    ),
    "uncalibrated_method": ("The chosen method is too sure of its figures.", _ORDER),
    "few_draws": ("The analysis was cut short, so its margins of error are too small.", _ORDER),
    "long_tailed_output": (
        "A few extreme runs hold much of the variation.",
        "Shares of it are unsure, so be slow to fix any input.",
    ),
    "distribution_mismatch": (
        "The runs do not follow the ranges that were stated for {names}.",
        "The advice may suit neither the runs nor those ranges.",
    ),
    "prior_unused": (
        "The prior beliefs that were stated could not be used.",
        "The advice does not reflect them.",
    ),
    "crowded_group": (
        "There are too many inputs in {names} for these runs.",
        "Learning them may be worth more than is said here.",
    ),
    "decided_by_few_runs": (
        "A few runs decide what information is worth.",
        "Make more runs before you pay for a study.",
    ),
    **dict.fromkeys(["misfit_header", "rising_first_row", "unread_variables"], _MISREAD),
    **dict.fromkeys(["ambiguous_dates", "stray_among_dates"], _DATES),
    **dict.fromkeys(
        ["not_converged", "truncation_binds", "components_collapsed", "squeezed_scale"], _POOR_FIT
    ),
}
#: The kinds that, unless they are false alarms, leave none of the advice standing.
OVERTURNING = frozenset(
    {"doubtful_output", "possible_output", "output_among_inputs", "unmatched_key", "failure_code"}
)


def caution(note: Note, runs: Runs) -> tuple[str, str]:
    """Say what a warning found, and what that means. One of a user's own keeps its text."""
    if note.kind not in _WORDS:
        return f"{note}", "That could change the advice."
    found, meaning = _WORDS[note.kind]
    place = {each.name: k for k, each in enumerate(runs.inputs + runs.outputs)}
    columns = sorted(note.columns, key=lambda name: (place.get(name, len(place)), str(name)))
    names = listing((noun(runs, name) for name in columns), most=4) or "some inputs"
    return found.format(names=names, codes=_codes(runs)), meaning


def _codes(runs: Runs) -> str:
    codes = runs.schema.failure_codes
    if not runs.schema.columns:  # Files before format 3 have no schema.
        codes = [code for y in runs.outputs for code in suspected_codes(y)]
    return listing((significant(x, 9) for x in codes), "or") or "one odd value"
