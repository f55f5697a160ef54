"""Users' text in CSV files."""

import re

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|-inf")


def safe_cell(text: str) -> str:
    """Text that a spreadsheet would run as a formula, behind an apostrophe that keeps it text.

    >>> [safe_cell(text) for text in ("wool", "=1+1", "-2.5e3")]
    ['wool', "'=1+1", '-2.5e3']
    """
    runs = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return f"'{text}" if runs and not _NUMBER.fullmatch(text) else text
