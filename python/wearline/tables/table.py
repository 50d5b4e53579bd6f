"""What every reader is asked for, and what it returns: some columns of raw cells."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..errors import InputError
from .text import tidy
from .zones import fixed_zone, zone_name

HEAD_ROWS = 500
"""The header is sought in this many rows."""

INDEX = "the index"
"""The name of the times that are no column: a frame's index, or the clock of a weather file."""


class Wanted(NamedTuple):
    """The columns to read, by what they hold. `time` and `end` may each take several."""

    time: Sequence[Hashable]
    end: Sequence[Hashable] = ()
    labels: Sequence[Hashable] = ()
    numbers: Sequence[Hashable] = ()
    others: bool = False
    """Whether all other columns are wanted too."""

    def names(self) -> list[Hashable]:
        """Every column, once."""
        return list(dict.fromkeys([*self.time, *self.labels, *self.numbers, *self.end]))

    def completed(
        self, header: Sequence[Any], found: dict[Hashable, int]
    ) -> tuple[Wanted, dict[Hashable, int]]:
        """These columns and their places, with the `others` in `header` among the numbers."""
        more: dict[Hashable, int] = {}
        for place, cell in enumerate(header if self.others else ()):
            name = tidy(cell) if isinstance(cell, str) else cell
            if name not in (None, "", *found) and place not in found.values():
                more.setdefault(name, place)
        return self._replace(numbers=[*self.numbers, *more]), found | more


class Part(NamedTuple):
    """One of the files that a table is joined from."""

    name: str
    decimal: str | None


@dataclass(frozen=True)
class Table:
    """Columns of raw cells, as pandas Series indexed by the row numbers that the user sees."""

    columns: dict[Hashable, Any]
    header: tuple[Any, ...] = ()
    """The names of all its columns, read or not."""
    decimal: str | None = None
    """The decimal mark that the table as a whole suggests."""
    offsets: dict[Hashable, Any] = field(default_factory=dict)
    """The minutes ahead of UTC, for the columns that were read as dates and had them."""
    private: bool = False
    """Whether the file may be no table at all, and so might hold a secret, not to be quoted."""
    parts: tuple[Part, ...] = ()
    part_of: Any = None
    """Each row's place in `parts`, if there are any."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def row(self, position: Any) -> str:
        """The name of a row in a message."""
        name = f"row {next(iter(self.columns.values())).index[int(position)]}"
        return f"{name} of {self.parts[self.part_of[position]].name}" if self.parts else name

    def shown(self, column: Hashable, position: Any) -> str:
        """A cell as a message may quote it."""
        cell = self.columns[column].iloc[int(position)]
        cell = cell.item() if isinstance(cell, np.generic) else cell
        return "other text" if self.private else checks.brief(cell)

    def take(self, rows: Any) -> Table:
        """Some of the rows, by a mask or by their positions."""
        return replace(
            self,
            columns={name: cells.iloc[rows] for name, cells in self.columns.items()},
            offsets={name: minutes[rows] for name, minutes in self.offsets.items()},
            part_of=self.part_of[rows] if self.parts else None,
        )

    def refuse(self, is_bad: Any, fault: str) -> None:
        """Raise an error about the first bad row, if there is one."""
        if is_bad.any():
            raise InputError(f"{self.row(is_bad.argmax())} {fault}")


@contextlib.contextmanager
def naming(source: Any) -> Iterator[None]:
    """Start the message of each `InputError` with the name of the file."""
    try:
        yield
    except InputError as cause:
        if not isinstance(source, str | os.PathLike):
            raise
        raise type(cause)(f"{os.fspath(source)}: {cause}") from None


def joined(tables: Sequence[Table], names: Sequence[str] = ()) -> Table:
    """One table below another: the blocks of a file, or the files with these `names`."""
    filled = [at for at, table in enumerate(tables) if len(table)] or [0]
    names, tables = [names[at] for at in filled if names], [tables[at] for at in filled]
    columns, offsets = {}, {}
    for name in tables[0].columns:
        if not all(name in table.columns for table in tables):
            continue
        if all(name in table.offsets for table in tables):
            offsets[name] = np.concatenate([table.offsets[name] for table in tables])
            columns[name] = _stacked([table.columns[name] for table in tables])
        else:
            columns[name] = _stacked([_with_offsets(table, name) for table in tables])
    whole = replace(tables[0], columns=columns, offsets=offsets)
    if not names:
        return whole
    return replace(
        whole,
        header=tuple(name for table in tables for name in table.header),
        private=any(table.private for table in tables),
        parts=tuple(Part(name, table.decimal) for name, table in zip(names, tables, strict=True)),
        part_of=np.repeat(np.arange(len(tables), dtype=np.int32), [len(t) for t in tables]),
    )


def _with_offsets(table: Table, name: Hashable) -> Any:
    """The column, as text if it would otherwise lose its UTC offsets."""
    cells = table.columns[name]
    if name not in table.offsets:
        return cells
    minutes, which = np.unique(np.nan_to_num(table.offsets[name]), return_inverse=True)
    suffixes = np.array([zone_name(fixed_zone(ahead)) for ahead in minutes], object)
    return _as_text(cells) + suffixes[which]


def _as_text(dates: Any) -> Any:
    return dates.astype(str).astype(object).where(dates.notna())


def _stacked(parts: list[Any]) -> Any:
    import pandas as pd

    if len(parts) == 1:
        return parts[0]
    if all(isinstance(part.dtype, pd.CategoricalDtype) for part in parts):
        names = parts[0].cat.categories
        if not all(part.cat.categories.equals(names) for part in parts):
            every = np.concatenate([part.cat.categories.to_numpy(object) for part in parts])
            names = pd.Index(every, object).unique()
            parts = [part.cat.set_categories(names) for part in parts]
        codes = np.concatenate([part.array.codes for part in parts])
        index = parts[0].index.append([part.index for part in parts[1:]])
        return pd.Series(pd.Categorical.from_codes(codes, names, validate=False), index, copy=False)
    if len({part.dtype for part in parts}) > 1:
        numeric = all(part.dtype.kind in "iuf" for part in parts)
        parts = [
            _as_text(part) if part.dtype.kind == "M" else part.astype(float if numeric else object)
            for part in parts
        ]
    return pd.concat(parts)
