"""Print the failures of a fleet that shares one site, and the spares that cover them.

examples:
  wearline fleet examples/seattle_roofs.toml
  wearline fleet examples/seattle_roofs.toml --time 2032-01-01 --level 0.99 --json
  wearline fleet examples/pump.toml --units 100 --time 26 --kth 10
  wearline fleet examples/seattle_roofs.toml --by-unit --format csv
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from .. import plotting
from ..model_file.outlook import Outlook, outlook
from ..model_file.toml import label_named
from . import options, output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add = parser.add_argument_group("the fleet, in place of the model file's [fleet]").add_argument
    add("--units", type=_units, metavar="N|FILE", help="a count of new units, or a table of units")
    add("--start", type=options.number_or_text, metavar="DATE", help="today")
    add("--state", metavar="LABEL", help="the state of the environment today")
    add("--time", type=options.number_or_text, metavar="T|DATE", help="how far ahead to plan")
    add("--level", type=float, metavar="P", help="the chance that the spares suffice (0.95)")
    hint = "whether new units take the place of failed ones, as by default"
    add("--replace", action=argparse.BooleanOptionalAction, help=hint)
    add("--dayfirst", action="store_true", default=None, help="the table's dates are day first")
    add("--monthfirst", action="store_false", dest="dayfirst", help="or month first")
    add("--sheet", metavar="NAME", help="the table's sheet, in a workbook")
    add = parser.add_argument
    add("--kth", type=int, metavar="K", help="also give the time until K units have failed")
    add("--by-unit", action="store_true", help="list each unit's chance of having failed")
    add("--tol", type=float, help="the largest error allowed in a probability")
    output.add_output(parser)
    add("--json", action="store_const", const="json", dest="format", help="as --format json")


def run(args: argparse.Namespace) -> None:
    file = options.model_file(args)
    names = ("units", "start", "time", "level", "replace", "dayfirst", "sheet", "tol")
    given = {name: getattr(args, name) for name in names}
    if args.state is not None:
        given["state"] = label_named(args.state, file.wear_model().environment.states, "--state")
    found = outlook(file, **given)
    count, table = found.failures, found.table
    summary: dict[str, Any] = {"fleet_size": found.fleet.size, "until": found.times[-1]}
    if "date" in table:
        table = table | {"date": [str(date) for date in table["date"]]}
        summary["until_date"] = table["date"][-1]
    summary |= {"replace": found.replace, "mean": count.mean(), "std": count.std()}
    summary |= {"level": found.level, "spares": table["spares"][-1]}
    units = dict.fromkeys(("until", "time", "kth_B10", "kth_median"), file.time_unit)
    units |= {"mean": "failures", "std": "failures"} if args.format == "text" else {}
    if args.kth is not None:
        life = found.fleet.lifetime(args.kth)
        summary |= {"k": args.kth, "kth_B10": life.ppf(0.1), "kth_median": life.median()}
    error = float(f"{count.error:.2g}") if args.format == "text" else count.error
    summary |= {"method": count.method, "error": error}
    title = file.name or args.model
    if args.plot:
        with output.figure(args.plot) as ax:
            count.plot(ax).set_title(plotting.literal(title))
            ax.plot(summary["spares"], count.cdf(summary["spares"]), "ko", label="spares")
            ax.legend(handles=ax.lines[-1:], loc="lower right")
    table = _by_unit(found) if args.by_unit else table
    output.report(args, summary, table, title=title, units=units, notes=output.gap_notes(file.log))


def _units(text: str) -> float | Path:
    value = options.number_or_text(text)
    return Path(value).expanduser() if isinstance(value, str) else value


def _by_unit(found: Outlook) -> dict[str, Any]:
    units, chances = found.fleet._units, found.fleet._chances(found.times)
    ends = found.table.get("date") or [f"{time:.12g}" for time in found.times]
    if len(set(ends)) < len(ends):
        ends = [f"{time:.12g}" for time in found.times]
    table = {"unit": units.names or list(range(units.counts.size)), "count": units.counts}
    return table | {f"by {end}": column for end, column in zip(ends, chances.T, strict=True)}
