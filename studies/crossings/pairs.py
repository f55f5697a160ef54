"""The list of features, which pairs of them can meet, and the draw of one pair."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple
from zlib import crc32

import numpy as np

from studies.crossings.draft import Draft

# The cheapest first: a pair is drawn in the first group that both of its features allow.
_CHOICES = {
    "shape": [["wall", "pipe", "sphere"], ["section", "revolved"], ["vessel"], ["solid"]],
    "time": [["steady"], ["transient"]],
}


class Feature(NamedTuple):
    function: Callable
    needs: dict[str, set[str]]

    @property
    def is_study(self):
        return "study" in self.needs


FEATURES: dict[str, Feature] = {}


def feature(*alone, **needs):
    """List a function that changes a `Draft`.

    `shape` and `time` name what it can be drawn in, as in `shape="wall pipe"`. Two features that
    claim the same thing for themselves `alone`, such as "ends", do not meet. One that claims
    "study" takes a solved `Trial` instead, and yields comparisons.
    """

    def listed(function):
        allowed = {trait: set(words.split()) for trait, words in needs.items()}
        own = {claim: {function.__name__} for claim in alone}
        FEATURES[function.__name__] = Feature(function, allowed | own)
        return function

    return listed


def pairs():
    """All that can meet, each in alphabetical order."""
    return [pair for pair in combinations(sorted(FEATURES), 2) if _can_meet(*pair)]


def _can_meet(first, second):
    ours, theirs = FEATURES[first].needs, FEATURES[second].needs
    return all(ours[trait] & theirs[trait] for trait in ours.keys() & theirs.keys())


def drawn(pair, seed):
    """A pair's draft. It depends on the two names and the seed alone."""
    names = sorted(pair)
    rng = np.random.default_rng([seed, *(crc32(name.encode()) for name in names)])
    features = [FEATURES[name] for name in names]

    def chosen(trait):
        groups = (
            [one for one in group if all(one in f.needs.get(trait, group) for f in features)]
            for group in _CHOICES[trait]
        )
        return str(rng.choice(next(group for group in groups if group)))

    draft = Draft(rng, chosen("shape"), chosen("time") == "transient")
    for one in features:
        if not one.is_study:
            one.function(draft)
    draft.finish()
    return draft
