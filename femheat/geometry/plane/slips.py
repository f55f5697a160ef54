"""Drafting slips: how wide one may be, and how the user is told of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.errors import FemheatWarning
from femheat.geometry.coarse import CoarseMesh, Mark
from femheat.geometry.segments import Place

# Shares of the whole breadth: what is healed unless `snap` is stated, and what is pointed out.
_HAIRLINE, _SUSPECT = 2e-3, 2e-2
# A gap of more metres than this may be a real joint, however large the body.
_WIDEST_HAIRLINE = 5e-4
# Healing changes the thickness of a part by this share at most, so that a foil stays a foil.
_MOST_CHANGE = 0.02
_MOST_QUOTED = 3

_WORDS = {
    "gap closed": "a hairline gap was closed at {}. If it is meant, set snap = 0.",
    "overlap": "a hairline overlap was trimmed at {}.",
    "gap": "there is a narrow gap at {}, which no heat crosses. If it is not meant, let the "
    "regions meet, or set snap above its width; if it is, set snap = 0.",
    "exposed gap": 'there is a narrow gap at {}, whose faces take the condition on the "rest". '
    "If it is not meant, let the regions meet, or set snap above its width; if it is, set "
    "snap = 0.",
    "sliver": "two outlines leave a hairline of material between them at {}. If it is a foil, set "
    "snap = 0; if not, make them coincide, or remove the one that is drawn twice.",
    "ends joined": "small gaps were closed between the ends of lines, at {}.",
    "overshoot": "a line runs past its corner, and was trimmed, at {}.",
    "edge moved": "{name!r} runs just beside the outline at {}, and is taken to lie on it.",
    "edge misses": "{name!r} runs along the outline but misses it at {}, so that part is left out "
    "of it. If it belongs, follow the outline there, or set snap above the distance.",
    "loose piece": "the body falls into separate pieces, with a gap that no heat crosses at {}.",
    "unnamed face": "no point of geometry.regions names the face at {}, so it is left empty. "
    'Name it, as "void" if it is a hole.',
    "notch": "an outline on layer {name!r} lies inside another and along its side, and is cut out "
    'as a notch, at {}. If it is material, remove it; if it is a notch, put it on a layer "void".',
    "network": "the lines of layer {name!r} enclose several faces, all taken as its material, at "
    "{}. To name each, or make one a hole, give a point inside it in geometry.regions.",
}
_CODES = {
    **dict.fromkeys(("gap closed", "overlap", "ends joined", "overshoot", "edge moved"), "healed"),
    **dict.fromkeys(("gap", "exposed gap", "loose piece"), "narrow-gap"),
    **dict.fromkeys(("unnamed face", "notch", "network"), "drawing-face"),
    "sliver": "sliver",
    "edge misses": "boundary-misses",
}


@dataclass(frozen=True)
class Slip:
    """Something that was probably not drawn as it was meant."""

    kind: str  # one of `_WORDS`
    point: Floats
    width: float = 0.0
    name: str = ""


@dataclass(frozen=True)
class Reach:
    """How wide a slip may be, in metres."""

    breadth: float
    snap: float | None  # as the user states it
    rest_is_used: bool = False  # whether a condition acts on all the outline that has no name

    @property
    def healed(self) -> float:
        """What is healed."""
        return _HAIRLINE * self.breadth if self.snap is None else self.snap * (1 + 1e-6)

    @property
    def hairline(self) -> float:
        """What is healed where the shape would also make sense as it stands."""
        return min(self.healed, _WIDEST_HAIRLINE) if self.snap is None else self.healed

    @property
    def suspect(self) -> float:
        """What is pointed out."""
        return 0.0 if self.snap == 0 else max(self.healed, _SUSPECT * self.breadth)

    def allows(self, widths: Floats, thicknesses: Floats) -> Flags:
        """Whether parts of some thicknesses may be changed by some widths."""
        return np.asarray(widths <= (_MOST_CHANGE if self.snap is None else 0.5) * thicknesses)


def with_slips(mesh: CoarseMesh, slips: Sequence[Slip], place: Place, unit: float) -> CoarseMesh:
    """The mesh with a warning for each kind of slip, and a mark for each. `unit` is in metres."""
    kinds: dict[tuple[str, str], list[Slip]] = {}
    for slip in sorted(slips, key=lambda slip: -slip.width):
        kinds.setdefault((slip.kind, slip.name), []).append(slip)
    warnings = []
    for (kind, name), alike in kinds.items():
        places = ", ".join(
            place(slip.point) + (f" by {slip.width / unit:.3g}" if slip.width else "")
            for slip in alike[:_MOST_QUOTED]
        )
        if len(alike) > _MOST_QUOTED:
            places += f" and {len(alike) - _MOST_QUOTED} more places, which `femheat show` marks"
        text = "geometry: " + _WORDS[kind].format(places, name=name)
        warnings.append(FemheatWarning(text, code=_CODES[kind]))
    marks = [Mark(slip.kind, tuple(slip.point.tolist())) for slip in slips]
    return replace(mesh, warnings=(*mesh.warnings, *warnings), marks=(*mesh.marks, *marks))
