"""``bnpkit voi``."""

from typing import Any

import click

from bnpkit._core.errors import InputError
from bnpkit.cli import options
from bnpkit.cli.delivery import deliver, records
from bnpkit.intake.spec import DataSpec


@click.command(short_help="Say what each input is worth learning before a decision.")
@click.argument("file", required=False)
@options.repeatable(
    "--net-benefit",
    metavar="FILE",
    help="Each strategy's net benefit. Or repeat it, with the name of a column of FILE for each "
    "strategy.",
)
@options.repeatable("--costs", metavar="FILE", help="Each strategy's cost, likewise.")
@options.repeatable("--effects", metavar="FILE", help="Each strategy's effect, likewise.")
@options.repeatable(
    "--willingness-to-pay",
    metavar="N",
    type=float,
    help="The worth of one unit of effect; can be repeated.",
)
@click.option(
    "--population", metavar="N", type=float, help="How many people or decisions are affected."
)
@options.input_choices
@options.naming_choices
@options.design_choices
@options.interval_choices
@click.option("--draws", type=int, help="The number of posterior draws.  [default: 500]")
@options.running_choices
@options.repeatable(
    "--sheet",
    help="The sheet, variable or packed file to read. Repeat it for the inputs, and then the net "
    "benefit, or the costs and the effects; any with no file of its own is in FILE.",
)
@options.spelling_choices
def voi(file: str | None, **chosen: Any) -> int:
    """Say which strategy is best now, and what it is worth to learn each input in FILE first.

    FILE has a row for each run, in any format that analyze reads. Give --net-benefit, or else
    --costs, --effects and --willingness-to-pay. Each of those files has the same rows, and a
    column for each strategy.

    \b
    Examples:
      bnpkit voi inputs.csv --net-benefit benefits.csv --population 50000
      bnpkit voi inputs.csv --costs costs.csv --effects qalys.csv --willingness-to-pay 20000
      bnpkit voi inputs.csv --net-benefit benefits.csv --group trial=cure,relapse
      bnpkit voi runs.csv --net-benefit wait --net-benefit treat --save decision.bnpkit
      bnpkit report decision.bnpkit --to decision.html
    """  # noqa: D301
    import bnpkit as bk
    from bnpkit.files import read_together

    if file is None:
        raise InputError(
            "Name the file of inputs, as in: bnpkit voi inputs.csv --net-benefit nb.csv"
        )
    given = options.given_arguments(chosen)
    roles = _roles(given)
    spec = DataSpec.among(given)
    sources = [file, *(_single(given.get(role)) for role in roles)]
    X, *tables = read_together(sources, **spec.reading)
    with options.dask_client(chosen["scheduler"]) as client:
        result = bk.value_of_information(
            X,
            **dict(zip(roles, tables, strict=True)),
            willingness_to_pay=_single(given.get("willingness_to_pay")),
            executor=client,
            **spec.arguments,
            **options.among(given, "population", "level", "seed", "draws", "workers"),
        )
    evpi, chances = result.evpi_interval(), result.acceptability()
    evpi = evpi.to_frame().T if evpi.ndim == 1 else evpi
    return deliver(
        result,
        chosen,
        evpi=records(evpi.set_axis(chances.index).reset_index(names="output")),
        acceptability=records(chances.rename_axis("output").stack().reset_index(name="chance")),
    )


def _single(values: list[Any] | None) -> Any:
    """Give what a flag holds if it was typed once, and otherwise its list."""
    return values[0] if values and len(values) == 1 else values


def _roles(given: dict[str, Any]) -> list[str]:
    """Name the tables of strategies that the flags call for, and refuse a mixture of the forms."""
    priced = ["costs", "effects", "willingness_to_pay"]
    sheets, typed = len(given.get("sheet", ())), {*priced, "net_benefit"} & given.keys()
    if typed == {"net_benefit"} or (not typed and sheets == 2):
        return ["net_benefit"]
    missing = [name for name in priced[2 * (sheets == 3) :] if name not in typed]
    if "net_benefit" not in typed and not missing:
        return priced[:2]
    problem = "The net benefit is given in two ways" if typed else "No strategies are given"
    if typed and "net_benefit" not in typed:
        problem = " and ".join(f"--{name.replace('_', '-')}" for name in missing)
        problem += " is missing" if len(missing) == 1 else " are missing"
    raise InputError(
        f"{problem}: give either --net-benefit, or all of --costs, --effects and "
        "--willingness-to-pay."
    )
