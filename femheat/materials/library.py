"""Looking a material up by its name. A name that is not quite right is refused, never guessed."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache

from femheat.errors import InputError
from femheat.materials import cryogenic, fire, handbooks
from femheat.materials.entry import Entry

_SPELLINGS = {"aluminum": "aluminium", "fiber": "fibre", "molded": "moulded", "³": "3", "^": ""}
_MOST_SUGGESTED = 8
_ALIKE = 0.75  # difflib's ratio for two words that differ by a slip of the hand


def _words(name: str) -> tuple[str, ...]:
    """A name's words, whatever their order, case, punctuation or side of the Atlantic."""
    name = name.lower()
    for spelling, usual in _SPELLINGS.items():
        name = name.replace(spelling, usual)
    return tuple(sorted(re.findall(r"(?<![\w])-\d+|\d+|[^\W\d_]+", name)))


def _by_words(entries: Iterable[Entry]) -> dict[tuple[str, ...], Entry]:
    return {_words(entry.name): entry for entry in entries}


@cache
def _own() -> dict[tuple[str, ...], Entry]:
    return _by_words([*cryogenic.entries(), *fire.entries()])


@cache
def _all() -> dict[tuple[str, ...], Entry]:
    return _own() | _by_words(handbooks.entries())


def look_up(name: str) -> Entry:
    """The entry of this name.

    >>> look_up("304 Stainless Steel").span
    '4 to 300 K'
    """
    words = _words(name)
    entry = _own().get(words) or _all().get(words)  # `ht` is imported only if it is needed
    if entry is None:
        raise InputError(f"the library has no material {name[:80]!r}. {suggestions(name)}")
    return entry


def search(text: str = "") -> list[Entry]:
    """The entries whose name or source holds every word of the text."""
    return [
        entry
        for entry in _all().values()
        if all(word in " ".join(_words(f"{entry.name} {entry.source}")) for word in _words(text))
    ]


def suggestions(name: str) -> str:
    """A sentence that offers the entries that share the most words with a name."""
    wanted = _words(name[:200])

    def likeness(words: tuple[str, ...]) -> tuple[int, int]:
        shared = [word for word in wanted if get_close_matches(word, words, 1, _ALIKE)]
        return sum(map(len, shared)), -len(words)

    ranked = sorted(
        ((likeness(words), entry.name) for words, entry in _all().items()), reverse=True
    )
    near = [repr(name) for (shared, _), name in ranked[:_MOST_SUGGESTED] if shared]
    offer = f"The nearest are {', '.join(near)}. " if near else ""
    return f"{offer}`femheat materials` lists them all."
