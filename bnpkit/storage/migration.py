"""The manifests of earlier formats, rewritten as the present one's. Their arrays stay in place.

Those files hold no model and no assessment, so each is made from their runs when first needed.
"""

from itertools import product
from typing import Any

from bnpkit.measures import SYMBOLS
from bnpkit.result.summary import SOME_RUNS, lead_measure
from bnpkit.storage.codec import require

Manifest = dict[str, Any]
_OF_A_SUMMARY = ("predicted", "bounds", "pairs", "interactions", "detected", "pair_limits")
_OF_STRATEGIES = ("chances", "shortfalls", "evpi_ends")


def migrated(manifest: Manifest) -> Manifest:
    """Bring a manifest up to date, one format at a time."""
    for step in (_from_1, _from_2)[manifest["version"] - 1 :]:
        manifest = step(manifest)
    return manifest


def _from_1(old: Manifest) -> Manifest:
    """Format 1 had plain text for notes, independent rows, and no groups or emulators."""
    require(isinstance(old["notes"], list), "its notes are not a list")
    plain = {"kind": "other", "columns": [], "warning": False}
    measures = old["settings"]["measures"]
    own = [name for name in measures if name not in SYMBOLS]
    return old | {
        "kind": "decision" if "evpi" in old["figures"] else "sensitivity",
        "settings": old["settings"] | {"own": own, "lead": lead_measure(measures)},
        "notes": [{"text": text, **plain} for text in old["notes"]],
        "design": {"kind": "independent", "groupings": 0, "memory": 1.0},
        "groups": {},
        "together": [],
        "strategies": None,
    }


def _from_2(old: Manifest) -> Manifest:
    """Format 2 knew its arrays by their places, and left out what its table implied."""
    cells = old["labels"] | {name: f"table/{name}" for name in old["figures"]}
    order = old.get("columns", list(cells))
    require(sorted(order) == sorted(cells), "its table's columns are not those listed")
    inputs, outputs = (
        [
            {**each, "values": f"{side}/{k}/values", "codes": f"{side}/{k}/codes"}
            for k, each in enumerate(old[side])
        ]
        for side in ("inputs", "outputs")
    )
    rows = zip(cells["input"], cells["output"], strict=True)
    used = {(member, y) for x, y in rows for member in old["groups"].get(x, [x])}
    pairs = product(*([each["name"] for each in side] for side in (inputs, outputs)))
    scopes = zip(cells["input"], cells.get("scope", ()), strict=False)
    groupings = range(old["design"]["groupings"])
    require(len(groupings) <= len(inputs) + 100, "its design does not match its runs")
    new = {name: old[name] for name in ("kind", "settings", "notes")}
    new |= {"table": {name: cells[name] for name in order}, "draws": "draws"}
    new["runs"] = {
        "inputs": inputs,
        "outputs": outputs,
        "skipped": [list(pair) for pair in pairs if pair not in used],
        "offered": old["offered"],
        "design": old["design"] | {"groupings": [f"design/{k}" for k in groupings]},
        "conditional": [name for name, scope in scopes if scope == SOME_RUNS],
        "groups": [list(each) for each in old["groups"].items()],
        "labels": old.get("words", []),
        # Only a note recorded this, and `output="y1"` still needs it.
        "schema": {"numbered_outputs": any(x["kind"] == "numbered_outputs" for x in old["notes"])},
    }
    new["together"] = [
        [outputs[k]["name"], each | {x: f"together/{k}/{x}" for x in (*_OF_A_SUMMARY, "left_out")}]
        for k, each in enumerate(old["together"])
    ]
    if old["kind"] == "decision" and old["strategies"] is not None:
        arrays = {name: f"outlook/{name}" for name in _OF_STRATEGIES}
        new["strategies"] = {"names": old["strategies"], **arrays}
    return new
