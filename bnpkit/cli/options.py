"""The command-line choices of data and method, which the commands share."""

import contextlib
import csv
import functools
import re
from collections.abc import Callable, Sequence
from typing import Any

import click

from bnpkit._core.errors import InputError
from bnpkit._core.limits import EXAMPLE_RUNS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
WARNED = 3  # The exit code under --strict

repeatable = functools.partial(click.option, metavar="NAME", multiple=True)
_defaulted = functools.partial(click.option, show_default=True)


def _together(*options: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


input_choices = _together(
    repeatable(
        "--input", "inputs", help="An input; can be repeated.  [default: all other columns]"
    ),
    repeatable("--ignore", help="A column to leave out; can be repeated."),
)

design_choices = _together(
    click.option(
        "--unit",
        metavar="NAME",
        help="The column that says which rows belong together.  [default: found]",
    ),
    click.option("--no-unit", is_flag=True, help="Take the rows as independent runs."),
    repeatable(
        "--key", help="A column on which two files are joined; can be repeated.  [default: found]"
    ),
    click.option("--no-key", is_flag=True, help="Pair the rows of two files by position."),
    repeatable(
        "--failed",
        metavar="VALUE",
        help="An output's code for a failed run, such as -9999; can be repeated.",
    ),
    repeatable(
        "--categorical",
        help="An input whose numbers are only codes; can be repeated.  [default: guess]",
    ),
    click.option("--no-categorical", is_flag=True, help="Take no numbers for codes."),
    click.option("--strict", is_flag=True, help="Exit with 3 if there is a warning."),
)

naming_choices = _together(
    repeatable(
        "--group",
        "groups",
        metavar="NAME=A,B",
        help="Inputs to measure as one, such as rock=v1,l1; can be repeated.",
    ),
    repeatable(
        "--label",
        "labels",
        metavar="NAME=WORDS",
        help='Words for a column or group, such as "W=stream flow (m3/year)"; can be repeated.',
    ),
)

spelling_choices = _together(
    click.option(
        "--decimal", metavar="MARK", help="The decimal mark, where a file leaves it open: . or ,"
    ),
    click.option("--encoding", metavar="NAME", help="The file's encoding, such as cp1250."),
    click.option(
        "--header/--no-header",
        default=None,
        help="Whether the first row names the columns.  [default: guess]",
    ),
    click.option(
        "--dayfirst/--no-dayfirst",
        default=None,
        help="Whether 01/02/2024 is in February, where a file leaves it open.",
    ),
)

reading_choices = _together(
    click.option("--sheet", metavar="NAME", help="The sheet, variable or packed file to read."),
    click.option("--output-sheet", metavar="NAME", help="The same, for the outputs."),
    spelling_choices,
)

interval_choices = _together(
    _defaulted("--level", type=float, default=0.95, help="The probability of each interval."),
    _defaulted("--seed", type=int, default=0, help="The random seed."),
)

# What `analyze` and `report` share.
analysis_choices = _together(
    click.option(
        "--example",
        metavar="NAME",
        help="Use a built-in simulator in place of a file: levele, ratio, gaussian21, ishigami, "
        "borehole or g_function.",
    ),
    click.option(
        "--runs", type=int, help=f"The number of runs of the example.  [default: {EXAMPLE_RUNS}]"
    ),
    repeatable(
        "--output", "outputs", help="An output; can be repeated.  [default: the last column]"
    ),
    input_choices,
    design_choices,
    naming_choices,
    _defaulted(
        "--method",
        metavar="M",
        default="auto",
        help="auto, emulator, or one of the paper's: pdf, cdf, bb, pu, bnj, bnc.",
    ),
    interval_choices,
    _defaulted(
        "--tolerance",
        metavar="SHARE",
        type=float,
        default=0.05,
        help="The share of the output's variance that the fixable inputs may hold together.",
    ),
    repeatable(
        "--measure",
        "measures",
        help="eta, delta, beta, total, kl or kuiper; can be repeated.  [default: the first "
        "three, and total for the emulator]",
    ),
    click.option("--bins", type=int, help="The number of bins, for pdf, cdf, bb and pu."),
    click.option("--draws", type=int, help="The number of posterior draws."),
    click.option("--scale", metavar="S", help="auto, raw or rank, for the paper's methods."),
)


running_choices = _together(
    _defaulted(
        "--format",
        "form",
        type=click.Choice(["text", "csv", "json"]),
        default="text",
        help="With csv, notes go to standard error.",
    ),
    click.option("--save", metavar="PATH", help="Also save the result, for bnpkit.load in Python."),
    click.option("--workers", type=int, help="The number of threads.  [default: all CPUs]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
)


def among(given: dict[str, Any], *names: str) -> dict[str, Any]:
    """Pick those of `names` that are among the `given` arguments."""
    return {name: given[name] for name in names if name in given}


def given_arguments(chosen: dict[str, Any]) -> dict[str, Any]:
    """Give the arguments that the flags stand for, once --save is known to be possible."""
    from bnpkit.storage.saving import check_destination

    if chosen["save"] is not None:
        check_destination(chosen["save"])
    return as_arguments({name: each for name, each in chosen.items() if each not in (None, ())})


def as_arguments(typed: dict[str, Any]) -> dict[str, Any]:
    """Turn the flags that were `typed` into the arguments that they stand for in Python."""
    arguments = {
        name: list(each) if isinstance(each, tuple) else each for name, each in typed.items()
    }
    if "outputs" in arguments:
        arguments["output"] = arguments.pop("outputs")
    if "output_sheet" in arguments:
        arguments["sheet"] = [arguments.get("sheet"), arguments.pop("output_sheet")]
    if "groups" in arguments:
        arguments["groups"] = _groups(arguments["groups"])
    if "labels" in arguments:
        arguments["labels"] = _labels(arguments["labels"])
    for name in ("unit", "key", "categorical"):
        if arguments.pop(f"no_{name}", False):
            if name in arguments:
                raise InputError(f"Give either --{name} or --no-{name}, not both.")
            arguments[name] = False
    return arguments


def _groups(typed: Sequence[str]) -> dict[str, list[str]]:
    """Read each NAME=A,B. As in a CSV file, a name with a comma goes in double quotes."""
    groups = {}
    for each in typed:
        name, equals, members = (part.strip() for part in each.partition("="))
        if not (name and equals and members) or name in groups:
            raise InputError(
                f"--group takes a new name and its inputs, such as rock=v1,l1, not '{each}'."
            )
        (listed,) = csv.reader([members.replace("\n", " ")], skipinitialspace=True)
        groups[name] = [member.strip() for member in listed]
    return groups


def _labels(typed: Sequence[str]) -> dict[str, str]:
    """Read each NAME=WORDS. A name that holds an equals sign goes in double quotes."""
    labels = {}
    for each in typed:
        found = re.fullmatch(r'\s*(?:"(.+?)"|([^=]*[^=\s]))\s*=\s*(\S.*)', each, re.DOTALL)
        if found is None or (found[1] or found[2]) in labels:
            raise InputError(
                f"--label takes a name, once, and its words, such as 'W=stream flow', not '{each}'."
            )
        labels[found[1] or found[2]] = found[3]
    return labels


def dask_client(address: str | None) -> contextlib.AbstractContextManager[Any]:
    """Connect to the Dask scheduler at `address`; give None if there is no address."""
    if address is None:
        return contextlib.nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: run pip install distributed.") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{address}': check the address, which looks like "
            "tcp://host:8786."
        ) from error
