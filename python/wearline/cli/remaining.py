"""`wearline lifetime --inspections`: each unit's remaining life, most urgent first."""

from __future__ import annotations

import argparse

from ..model_file.document import ModelFile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("units with inspections").add_argument
    add("--inspections", action="append", metavar="FILE", help="list each unit's remaining life")


def run(args: argparse.Namespace, file: ModelFile) -> None:
    file.wear_model().update(args.inspections)
