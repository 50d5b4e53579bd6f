"""What the template lays out. All of it is plain text, which the template escapes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .charts import Chart


class Table(NamedTuple):
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    chosen: int | None = None
    """The row to stress."""


@dataclass
class Section:
    name: str
    title: str
    paragraphs: list[str] = field(default_factory=list)
    items: list[str] = field(default_factory=list)
    chart: Chart | None = None
    caption: str | None = None
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    answer: list[str] = field(default_factory=list)
    """Its sentences for the top of the page."""
    figures: list[tuple[str, str, str]] = field(default_factory=list)
    """Its figures for the top of the page: a name, a value and a detail."""
    doubts: list[str] = field(default_factory=list)
    """What the top of the page must say against the answer."""
