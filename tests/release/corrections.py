"""The only departures from a release that the tests allow. Each needs its reason."""

_PRICING = (
    "Policies were priced on the runs that they were fitted to, which invents value under a rare "
    "loss, and intervals stopped at the sample's EVPI. See tests/decisions/test_accuracy.py."
)

# Results that a release got wrong. The named columns of that case are no longer compared, so the
# right answer needs a test of its own elsewhere. An entry looks like this:
#     ("0.1.0", "pu-beta"): (["lower", "upper"], "What was wrong, and the test that shows it."),
WRONG_RESULTS = {
    ("0.1.0", "decision-one-price"): (
        ["p_value", "estimate"],
        "Its test of means relied on a limit that a few large runs can break. Decisions now share "
        "the test of `analyze`, whose size and power tests/inference/test_scan.py holds. "
        + _PRICING,
    ),
    ("0.1.0", "decision"): (["estimate", "p_value", "drivers"], _PRICING),
    ("0.1.0", "decision-prices"): (["estimate", "upper"], _PRICING),
}

# Defaults that are spelt differently but mean what they did, by the test's own complaint:
#     "bk.f: the default of n was 3, and is now None": "None still means 3 for released calls.",
_SAME = "None gives the same three for every released method, and lets the emulator add one."
RESPELT_DEFAULTS = {
    **{
        f"Result{kind}.safe_to_fix: the default of tolerance was 0.05, and is now None": (
            "None is the analysis's own tolerance, which is 0.05 for every released call."
        )
        for kind in ("", "(pdf)", "(bnj)", "(emulator)", "(decision)", "(prices)")
    },
    "bk.charts.why: the default of parts was 4, and is now None": (
        "None still gives four parts, unless their curves would falsely show no effect."
    ),
    "bk.analyze: the default of measures was ['eta', 'delta', 'beta'], and is now None": _SAME,
    "report.ipynb measures: 'default' was ['eta', 'delta', 'beta'], and is now None": _SAME,
}
