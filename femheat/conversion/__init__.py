"""Models of THERM and FEMM, turned into case files."""

from pathlib import Path

from femheat.conversion.draft import Draft
from femheat.conversion.femm import read_femm
from femheat.conversion.thmx import read_thmx
from femheat.conversion.thmz import read_thmz
from femheat.errors import InputError
from femheat.files import PathLike, write_text

_READERS = {".thmx": read_thmx, ".thmz": read_thmz, ".feh": read_femm}


def convert(source: PathLike, target: PathLike) -> Draft:
    """Write a model as a case file. The draft lists what could not be carried over."""
    path = Path(source)
    try:
        if path.suffix.lower() not in _READERS:
            raise InputError(
                "must be a .thmx or .thmz file of THERM, or a .feh file of FEMM. For a .thm file, "
                "have THERM save it as one of those."
            )
        draft = _READERS[path.suffix.lower()](path)
        text = draft.text(path.name)
    except InputError as problem:
        raise problem.in_file(source) from None
    write_text(target, text)
    return draft
