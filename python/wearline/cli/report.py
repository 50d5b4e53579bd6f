"""Write the forecast, the policy, the spares and the backtest as one HTML page that works offline.

examples:
  wearline report examples/seattle_roofs.toml -o report.html
  wearline report examples/coating.toml --start 2027-04-01 --wear 40 -o coating.html
"""

from __future__ import annotations

import argparse
from pathlib import Path

from ..atomic import replacing
from ..errors import InputError, collecting_warnings, warn
from ..report import page
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="the page; by default the model's name with .html")
    add("--no-backtest", action="store_true", help="leave the backtest out")
    options.add_condition(parser)


def run(args: argparse.Namespace) -> None:
    source = Path(args.model).expanduser()
    target = Path(args.output or source.stem + ".html").expanduser()
    if target.exists() and source.exists() and target.samefile(source):
        raise InputError(f"{target} is the model file itself; give -o another name")
    doubts: list[tuple[str, type[Warning]]] = []
    try:
        with collecting_warnings() as doubts:
            file = options.model_file(args)
            sections = page.contents(file, options.condition(args, file), not args.no_backtest)
    finally:
        for message, category in dict(doubts).items():
            warn(message, category)
    text = page.render(sections, list(dict(doubts)), file.name, source)
    with replacing(target) as stream:
        stream.write(text.encode(errors="xmlcharrefreplace"))
    if target.is_file() and not str(target).startswith(("/dev/", "/proc/")):
        print(f"Wrote {target}")
