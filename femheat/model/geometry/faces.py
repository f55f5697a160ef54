"""The shapes that solids are made of, and that name parts of a volume's outline."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, PlainValidator

from femheat.errors import InputError
from femheat.model.fields import BareUnits
from femheat.model.node import Named, Node, refusals_under, shown
from femheat.model.values import Coordinate, Length

REST = "rest"
MAX_FACE_PARTS = 500

Box = tuple[Coordinate, Coordinate, Coordinate, Coordinate, Coordinate, Coordinate]
Cylinder = tuple[Coordinate, Coordinate, Coordinate, Coordinate, Coordinate, Coordinate, Length]
Ball = tuple[Coordinate, Coordinate, Coordinate, Length]


class Face(Node):
    """Names the part of an outline that lies in or on a box, a cylinder or a sphere."""

    box: Box | None = None
    cylinder: Cylinder | None = None
    sphere: Ball | None = None

    def _check(self) -> None:
        self._require_one("box", "cylinder", "sphere")

    def _check_sizes(self, bare: BareUnits) -> None:
        if self.box and flat_axes(self.box, bare) > 1:
            raise InputError("is a line or a point, which has no area. Widen it.", "box")
        if self.cylinder and flat_axes(self.cylinder, bare) == 3:
            reason = "has both ends at one point, so it has no axis. Give it a length."
            raise InputError(reason, "cylinder")


def flat_axes(ends: tuple[Any, ...], bare: BareUnits) -> int:
    """How many coordinates two points share, which are the first six of some lengths."""
    return sum(bare.metres(ends[axis]) == bare.metres(ends[axis + 3]) for axis in range(3))


def _face(value: Any) -> Face:
    if isinstance(value, Face):
        return value
    if not isinstance(value, Mapping):
        raise InputError(
            "must be { box = [...] }, { cylinder = [...] }, { sphere = [...] }, a list of those, "
            f'or "rest", not {shown(value)}.'
        )
    return Face(**{str(key): item for key, item in value.items()})


def _entry(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == REST:
        return REST
    if not isinstance(value, list | tuple) or not value or isinstance(value[0], int | float):
        return _face(value)
    if len(value) > MAX_FACE_PARTS:
        raise InputError(f"has {len(value)} entries; the limit is {MAX_FACE_PARTS}.")
    parts = []
    for index, part in enumerate(value):
        with refusals_under(str(index)):
            parts.append(_face(part))
    return tuple(parts)


def _one_rest(faces: Mapping[str, Any]) -> Mapping[str, Any]:
    names = [name for name, entry in faces.items() if entry == REST]
    if len(names) > 1:
        raise InputError(f'{names[0]!r} is the "rest" already. Keep one of the two.', names[1])
    return faces


Faces = Annotated[
    Named[
        Annotated[
            Any, PlainValidator(_entry, json_schema_input_type=Face | list[Face] | Literal["rest"])
        ]
    ],
    AfterValidator(_one_rest),
]


def face_parts(faces: Mapping[str, Any]) -> Iterator[tuple[str, str, Face]]:
    """Each shape that `faces` states: the name that it gives, its path, and itself."""
    for name, entry in faces.items():
        if isinstance(entry, Face):
            yield name, f"faces.{name}", entry
        elif entry != REST:
            yield from ((name, f"faces.{name}.{i}", part) for i, part in enumerate(entry))


def check_faces(faces: Mapping[str, Any], bare: BareUnits) -> None:
    """Refuse shapes that can name no area."""
    for _, path, part in face_parts(faces):
        with refusals_under(path):
            part._check_sizes(bare)
