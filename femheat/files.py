"""Writing files so that an error or Ctrl-C never leaves half of one."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from femheat.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_path(target: PathLike) -> Iterator[Path]:
    """A scratch path with the target's suffix, which replaces the target once it is whole."""
    path = Path(target)
    check_writable(path)
    scratch = path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as problem:
        raise InputError(f"cannot be written: {problem.strerror}", file=str(path)) from problem
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def temporary_copy(name: str, content: bytes) -> Iterator[Path]:
    """A file alone in a new folder, for libraries that read only from a path."""
    with TemporaryDirectory(prefix="femheat-") as folder:
        (Path(folder) / name).write_bytes(content)
        yield Path(folder) / name


def check_writable(target: PathLike) -> None:
    """Refuse a path that cannot take a file, before any long work is done for it."""
    path = Path(target)
    if path.is_dir():
        raise InputError("is a folder. Give the name of a file.", file=str(path))
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist. Create it.", file=str(path))


def write_text(target: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(target) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
