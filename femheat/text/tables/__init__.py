"""Tables, from files as people, spreadsheets and loggers write them."""

from femheat.text.tables.read import parse_table, read_column, read_log, read_table
from femheat.text.tables.rows import MAX_TABLE_ROWS, Choice, TableData, ordered_rows

__all__ = [
    "MAX_TABLE_ROWS",
    "Choice",
    "TableData",
    "ordered_rows",
    "parse_table",
    "read_column",
    "read_log",
    "read_table",
]
