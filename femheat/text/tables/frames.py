"""A pandas DataFrame or Series, read as the CSV text that it would be saved as."""

from numbers import Integral
from typing import Any

from femheat.text.tables import headings
from femheat.text.tables.read import parse_table
from femheat.text.tables.rows import MAX_TABLE_ROWS, Choice, TableData, too_many_rows


def read_frame(frame: Any, choice: Choice) -> TableData:
    """The table in a frame. Its index is a column if it holds the times, or if one is needed."""
    if len(frame) > MAX_TABLE_ROWS:
        raise too_many_rows()
    frame = frame.to_frame() if frame.ndim == 1 else frame
    name = frame.index.name
    is_needed = frame.shape[1] == 1 or (name is not None and choice.column is not None)
    holds_times = frame.index.dtype.kind in "mM" or headings.is_time([str(name)])
    has_header = not all(isinstance(label, Integral) for label in frame.columns)
    if is_needed or holds_times:
        frame = frame.reset_index(names="" if name is None else name, allow_duplicates=True)
    for position, (label, column) in enumerate(list(frame.items())):
        if column.dtype.kind == "m":  # pandas would write "0 days 01:00:00"
            frame = frame.copy()
            frame.isetitem(position, column.dt.total_seconds())
            frame = frame.rename(columns={label: "time [s]"})
    return parse_table(frame.to_csv(index=False, header=has_header), choice)


def with_heading_units(frame: Any) -> Any:
    """A frame of two columns, in which each column of bare numbers has its heading's unit."""
    stated = headings.header_units([[str(label) for label in frame.columns]], 0, 1, False)[:2]
    frame = frame.copy()
    for position, unit in enumerate(stated):
        column = frame.iloc[:, position]
        if unit and column.dtype.kind in "iuf":
            frame.isetitem(position, [f"{number!r} {unit}" for number in column.tolist()])
    return frame
