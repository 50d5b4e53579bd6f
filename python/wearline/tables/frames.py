"""Tables in memory: pandas's frames, and through pyarrow those of polars, and Parquet files."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import IO, Any

from .. import checks
from ..errors import InputError
from ..extras import require
from .filler import UNITS_ROWS, Filler
from .headers import given_positions, lacking, positions
from .looks import mostly_times
from .options import Reading
from .table import INDEX, Table, Wanted
from .text import heading
from .typical_years import as_one_year, is_spliced

MAX_PARQUET_CELLS = 500_000_000

_ROWS_SAMPLED = 100
_PVLIB_NAMES = frozenset(["temp_air", "ghi", "relative_humidity", "wind_speed"])


def is_frame(source: Any) -> bool:
    """Whether `source` is a table in memory."""
    import pandas as pd

    is_arrow = hasattr(type(source), "__arrow_c_stream__")
    return isinstance(source, pd.DataFrame | pd.Series) or is_arrow or _is_polars(source)


def read_frame(frame: Any, wanted: Wanted, reading: Reading) -> Table:
    """The wanted columns of a frame, without its filler."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if isinstance(frame, pd.DataFrame):
        return from_pandas(frame, wanted, reading.columns)
    pyarrow = require("pyarrow", "parquet")
    if _is_polars(frame):
        frame = (frame.collect() if hasattr(type(frame), "collect") else frame).to_arrow()
    try:
        return _from_arrow(pyarrow.table(frame), wanted, reading)
    except pyarrow.ArrowException as cause:
        raise InputError(f"pyarrow cannot read the table ({cause}); give a DataFrame") from None


def read_parquet(file: IO[bytes], wanted: Wanted, reading: Reading) -> Table:
    """The wanted columns of a Parquet file."""
    pyarrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    try:
        content = parquet.ParquetFile(file)
        header = content.schema_arrow.names
        names = _needed(content.schema_arrow, wanted, reading)
        cells, what = content.metadata.num_rows * len(names), "the number of cells to read"
        checks.within_limit(cells, MAX_PARQUET_CELLS, what, "split the file")
        return _from_arrow(content.read(names, use_threads=False), wanted, reading, header)
    except (pyarrow.ArrowException, OSError) as cause:
        raise InputError(f"the Parquet file is damaged ({cause}); copy it again") from None


def from_pandas(frame: Any, wanted: Wanted, columns: Sequence[Hashable] | None = None) -> Table:
    """The wanted columns of a DataFrame, whose index counts among them."""
    names = wanted.names()
    if columns:
        given_positions(columns, frame.shape[1], [])
        frame = frame.set_axis(columns, axis=1)
    series = [frame.iloc[:, place] for place in range(frame.shape[1])]
    header = list(frame.columns)
    for level, name in enumerate(frame.index.names):
        if name is not None and name not in frame.columns:
            header.append(name)
            series.append(_level(frame, level))
    found = positions(header, [name for name in names if name is not INDEX])
    if found is None:
        raise lacking(header, [name for name in names if name is not INDEX])
    if INDEX in wanted.time:
        if (times := _times_in_index(frame, wanted)) is None:
            raise lacking(header, names)
        found[INDEX] = len(series)
        series.append(times)
    wanted, found = wanted.completed(header, found)
    filler = Filler(wanted, found)
    units = 0
    if any(series[found[name]].dtype.kind not in "biufmM" for name in wanted.time):
        head = [column.iloc[: _ROWS_SAMPLED + UNITS_ROWS].tolist() for column in series]
        units = filler.rows_of_units([header], list(zip(*head, strict=True)))
    cells = {name: series[found[name]].iloc[units:] for name in wanted.names()}
    table = Table(cells, tuple(header))
    return filler.removed_from(table, series[0].iloc[units:])


def _level(frame: Any, level: int) -> Any:
    import pandas as pd

    return pd.Series(frame.index.get_level_values(level), frame.index)


def _times_in_index(frame: Any, wanted: Wanted) -> Any:
    """The level of the index that holds times, if just one does."""
    import pandas as pd

    taken, levels = {heading(name) for name in wanted.names()}, []
    for level, name in enumerate(frame.index.names):
        cells = _level(frame, level)
        # Whole numbers without a name only count the rows.
        counts = name is None and cells.dtype.kind in "iub"
        if not counts and heading(name) not in taken and mostly_times(cells.iloc[:_ROWS_SAMPLED]):
            levels.append(cells)
    levels = [cells for cells in levels if cells.dtype.kind in "mM"] or levels
    if len(levels) != 1:
        return None
    times = levels[0]
    if times.dtype.kind == "M" and _PVLIB_NAMES & set(frame.columns):
        dates = pd.DatetimeIndex(times)
        if is_spliced(clock := dates.tz_localize(None).to_numpy("M8[us]")):
            dates = pd.DatetimeIndex(as_one_year(clock))
            return pd.Series(dates.tz_localize(times.dt.tz, "NaT", "NaT"), frame.index)
    return times


def _is_polars(source: Any) -> bool:
    kind = type(source)
    return kind.__module__.partition(".")[0] == "polars" and kind.__name__.endswith("Frame")


def _needed(schema: Any, wanted: Wanted, reading: Reading) -> list[str]:
    """The wanted columns and pandas's index; or all, so that an error can list them."""
    found = positions(schema.names, [name for name in wanted.names() if name is not INDEX])
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    index = [name for name in index if name in schema.names]
    if reading.columns or wanted.others or found is None or (INDEX in wanted.time and not index):
        return schema.names
    return [name for at, name in enumerate(schema.names) if at in found.values() or name in index]


def _from_arrow(arrow: Any, wanted: Wanted, reading: Reading, header: Sequence[str] = ()) -> Table:
    types, header = require("pyarrow", "parquet").types, header or arrow.column_names
    arrow = arrow.select(_needed(arrow.schema, wanted, reading))
    for place, field in enumerate(arrow.schema):
        # Older releases of pyarrow cannot give pandas the unsigned codes that polars uses.
        if types.is_dictionary(field.type):
            arrow = arrow.set_column(place, field.name, arrow[place].cast(field.type.value_type))
    frame = arrow.to_pandas(date_as_object=False, use_threads=False)
    table = from_pandas(frame, wanted, reading.columns)
    return replace(table, header=(*table.header, *header))
