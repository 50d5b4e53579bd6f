"""The options that say how a log and a table of inspections are read."""

from __future__ import annotations

import argparse
import csv
import re
from typing import Any

from ..errors import InputError
from ..tables.text import heading

_SHARED = ("epoch", "dayfirst", "yearfirst", "timezone", "decimal", "encoding")
"""What holds for the inspections as well as the log."""
_OF_THE_LOG = ("by", "end", "kind", "stamp", "until", "max_gap", "duplicates", "sheet")
_EPOCHS = ("unix", "excel")
_PAIR = re.compile(r"(.+)=(.+)")
_FIRST_PAIR = re.compile(r"([^=]+)=(.*)")


def add_log(parser: argparse.ArgumentParser, states: bool = True) -> None:
    """The options of `read_log`; without `states`, only those that any readings have."""
    add = parser.add_argument_group("the log").add_argument
    hint = "the column of times; once for each of several, largest first; none for a weather file"
    add("--time", action="append", metavar="COL", help=hint)
    if states:
        add("--state", metavar="COL", help="the column of state labels")
        hint = "cut readings into states: temp=5,15"
        add("--bins", action="append", metavar="COL=EDGES", help=hint)
        hint = "name the bins: temp=cold,mild,warm"
        add("--labels", action="append", metavar="COL=NAMES", help=hint)
    add("--by", metavar="COL", help="the column of units")
    add("--time-unit", metavar="UNIT", help="seconds, minutes, hours, days (default), weeks, years")
    add("--end", metavar="COL", help="the column where each row's interval ends")
    add("--kind", choices=("samples", "events"), help="what the rows are, if the guess is wrong")
    add("--stamp", choices=("start", "end"), help="end: a row describes the time before it")
    add("--until", metavar="TIME", help="when observation ended")
    add("--max-gap", type=float, metavar="T", help="the longest wait for a row that is not a gap")
    add("--duplicates", choices=("first", "last"), help="which of two rows at one instant to keep")
    hint = "a value that means no reading; or COL=VALUES for those of one column"
    add("--missing", action="append", metavar="TEXT", help=hint)
    add("--where", action="append", metavar="COL=VALUES", help="the rows to keep: site=north,south")
    add("--columns", metavar="NAMES", help="the columns of a file with no header: time,temp")
    add("--epoch", choices=_EPOCHS, help="the times are numbers that stand for dates")
    add = parser.add_argument_group("files that can be read two ways").add_argument
    add("--dayfirst", action="store_const", const=True, help="01/02/2024 is 1 February")
    add("--monthfirst", action="store_const", const=False, dest="dayfirst", help="it is 2 January")
    add("--yearfirst", action="store_const", const=True, help="23/03/14 is in 2023")
    add("--yearlast", action="store_const", const=False, dest="yearfirst", help="it is in 2014")
    add("--timezone", metavar="NAME", help="the zone of the clock, such as Europe/Berlin")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark")
    add("--encoding", metavar="NAME", help="the code page, such as cp1251")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def add_inspections(group: Any) -> None:
    """The options of a table of inspections that differ from those of its log."""
    add = group.add_argument
    add("--wear", default="wear", metavar="COL", help="its column of readings")
    hint = "its column of times, if not that of --time"
    add("--inspection-time", action="append", metavar="COL", help=hint)
    add("--inspection-by", metavar="COL", help="its column of units, if not that of --by")
    add("--inspection-where", action="append", metavar="COL=VALUES", help="its rows to keep")
    add("--inspection-columns", metavar="NAMES", help="its columns, if it has no header")
    add("--inspection-sheet", metavar="NAME", help="its sheet in a workbook")
    add("--inspection-epoch", choices=_EPOCHS, help="its numeric dates, if not as in --epoch")


def source_of(paths: list[str]) -> str | list[str]:
    """One file, or several that make one table."""
    return paths[0] if len(paths) == 1 else paths


def log_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `read_log` that the options of `add_log` stand for."""
    if not (args.state or args.bins):
        raise InputError(
            "give --state, the column of labels, or --bins, to cut readings into states"
        )
    given: dict[str, Any] = {"labels": _lists(args.labels, "--labels")}
    try:
        given["bins"] = {k: list(map(float, v)) for k, v in _lists(args.bins, "--bins").items()}
    except ValueError:
        raise InputError("--bins needs a column and numbers, as in temp=5,15") from None
    given |= {"state": args.state} if args.state else {}
    return given | reading_options(args, [*given["bins"], *filter(None, [args.state])])


def reading_options(args: argparse.Namespace, readings: list[Any]) -> dict[str, Any]:
    """The keyword arguments that say how a table with these columns of `readings` is read."""
    given = {name: getattr(args, name) for name in (*_OF_THE_LOG, *_SHARED, "time", "time_unit")}
    given["where"], given["columns"] = _where(args.where, "--where"), _names(args.columns)
    general, by_column = _missing(args.missing)
    if getattr(args, "inspections", None) and heading(args.wear) not in map(heading, readings):
        by_column = {k: v for k, v in by_column.items() if heading(k) != heading(args.wear)}
    for column in readings if by_column else []:
        by_column.setdefault(column, []).extend(general)
    given["missing"] = by_column or general
    return {name: value for name, value in given.items() if value is not None}


def inspection_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `fit_rates` that say how its table is read."""
    general, by_column = _missing(args.missing)
    own = [v for k, values in by_column.items() if heading(k) == heading(args.wear) for v in values]
    return {name: getattr(args, name) for name in _SHARED} | {
        "time": args.inspection_time or args.time or "time",
        "wear": args.wear,
        "by": args.inspection_by or args.by,
        "where": _where(args.inspection_where, "--inspection-where"),
        "columns": _names(args.inspection_columns),
        "sheet": args.inspection_sheet,
        "epoch": args.inspection_epoch or args.epoch,
        "missing": general + own,
    }


def _names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",")]


def _lists(
    entries: list[str] | None, option: str, pair: re.Pattern[str] = _PAIR
) -> dict[str, list[str]]:
    lists: dict[str, list[str]] = {}
    for entry in entries or []:
        if not (match := pair.fullmatch(entry)):
            raise InputError(f"{option} is {entry!r}; give COLUMN=A,B,...")
        # Quotes keep a comma inside a value.
        values = next(csv.reader([match[2]], skipinitialspace=True)) or [""]
        earlier = lists.get(match[1], []) if pair is _FIRST_PAIR else []
        lists[match[1]] = earlier + [value.strip() for value in values]
    return lists


def _where(entries: list[str] | None, option: str) -> dict[str, list[str]]:
    return _lists(entries, option, _FIRST_PAIR)


def _missing(entries: list[str] | None) -> tuple[list[str], dict[str, list[str]]]:
    """The values that are missing in any column, and those of one."""
    paired = [entry for entry in entries or [] if _FIRST_PAIR.fullmatch(entry)]
    general = [entry for entry in entries or [] if entry not in paired]
    return general, _lists(paired, "--missing", _FIRST_PAIR)
