"""A plain body of two materials, which features change before it becomes a model."""

import numpy as np

import femheat as fh
from studies.error_bars.draws import spread

THICKNESS = 0.1  # metres
FACES = "inner", "outer"


class Draft:
    """The regions `a` and `b` lie between a hot `inner` face and a cold `outer` one.

    `keys` are the model's, but for its geometry. Among them, "{inner}" and "{outer}" stand for
    the temperatures beyond the faces. In a formula, {u} runs from 0 to 1 through the body and {v}
    along it, wherever the body is put.
    """

    def __init__(self, rng, shape, is_transient):
        self.rng, self.shape = rng, shape
        self.hot, self.cold = rng.uniform(380, 600), rng.uniform(270, 300)
        self.ambients = {"inner": self.hot, "outer": self.cold}
        self.k = {name: spread(rng, 0.5, 20) for name in "ab"}
        self.radius = THICKNESS * spread(rng, 0.2, 3) if self.is_round else 0.0
        self.height, self.split = THICKNESS * spread(rng, 0.5, 2), rng.uniform(0.35, 0.65)
        self.duration = 0.2 * THICKNESS**2 * 1e6 / min(self.k.values())
        self.keys = {
            "temperature_unit": "K",
            "materials": {name: {"conductivity": k} for name, k in self.k.items()},
            "boundaries": [],
            "solve": {"max_unknowns": 30_000},
        }
        if is_transient:
            self.keys["transient"] = {"initial": self.cold, "times": self.times(0.3, 0.6, 1)}
            for material in self.keys["materials"].values():
                material |= {"density": 1000, "specific_heat": spread(rng, 500, 2000)}
        self.inserts = []  # of a section: a region's name, and its corners as (u, v)
        self.lines = {}  # of a section: a boundary's name, and its points as (u, v)
        self.inputs = {}  # by path: the numbers that features brought, for a study to vary
        self.invariants = []  # functions from a solution to comparisons that features add
        self.has_sources, self.can_move = False, shape not in ("sphere", "vessel")
        self.is_costly = False  # and so is solved to a loose tolerance
        self._probes = {"deep": rng.uniform(0.05, 0.3, 2), "skin": (1, rng.uniform(0.05, 0.95))}
        self._films = {face: spread(rng, 20, 1000) for face in FACES}
        self._taken = set()

    @property
    def is_round(self):
        return self.shape in ("pipe", "sphere", "vessel", "revolved")

    def times(self, *fractions):
        return [fraction * self.duration for fraction in fractions]

    def material(self, key):
        """The name and the keys of a region whose `key` no other feature has set."""
        name = self._take(key, "ab")
        return name, self.keys["materials"][name]

    def face(self):
        """One that no other feature has. It gets no film of its own."""
        return self._take("face", FACES)

    def condition(self, kind, on, varied=None, **keys):
        """Add one. A study may vary its key `varied`."""
        if varied:
            self.inputs[f"boundaries.{len(self.keys['boundaries'])}.{varied}"] = keys[varied]
        self.keys["boundaries"].append({"type": kind, "on": on, **keys})

    def finish(self):
        """Give a film to the faces that are left. A study varies those if it has nothing else."""
        if isinstance(self.keys.get("transient", {}).get("initial"), dict):
            for fluid in self.keys.get("fluids", {}).values():
                fluid["initial"] = self.cold
        varied = None if self.inputs else "h"
        for face in FACES:
            if ("face", face) not in self._taken:
                self.condition(
                    "convection", face, varied, h=self._films[face], ambient=f"{{{face}}}"
                )

    def model(self, moved=False):
        """If `moved`, the body is shifted, and turned if it is planar. Layers become a section."""
        is_plane = self.shape in ("wall", "section")
        angle = 37.0 if moved and is_plane else 0.0
        origin = np.array([self.radius, 0]) + moved * THICKNESS * np.array([not self.is_round, -3])
        cos, sin = float(np.cos(np.radians(angle))), float(np.sin(np.radians(angle)))

        def point(u, v):
            x, y = u * THICKNESS, v * self.height
            return (origin + np.array([cos * x - sin * y, sin * x + cos * y])).tolist()

        letters = "rz" if self.is_round else "xy"
        x, y = (f"({name} - ({start}))" for name, start in zip(letters, origin, strict=True))
        u, v = f"({cos}*{x} + {sin}*{y})/{THICKNESS}", f"({cos}*{y} - {sin}*{x})/{self.height}"
        keys = self._filled(self.keys, {"u": f"({u})", "v": f"({v})"})
        for material in keys["materials"].values() if angle else ():
            if isinstance(material.get("conductivity"), list):
                material["angle"] = material.get("angle", 0) + angle
        probes = {name: self._probe(point, *place) for name, place in self._probes.items()}
        return fh.Model(geometry=self._geometry(point, moved), probes=probes, **keys)

    def _take(self, what, choices):
        chosen = str(self.rng.choice([one for one in choices if (what, one) not in self._taken]))
        self._taken.add((what, chosen))
        return chosen

    def _filled(self, value, coordinates):
        if isinstance(value, dict):
            return {key: self._filled(item, coordinates) for key, item in value.items()}
        if isinstance(value, list):
            return [self._filled(item, coordinates) for item in value]
        if value in ("{inner}", "{outer}"):
            return self.ambients[value[1:-1]]
        return value.format(**coordinates) if isinstance(value, str) else value

    def _probe(self, point, u, v):
        if self.shape == "sphere":
            return ((self.radius + u * THICKNESS) * np.array([np.cos(v), np.sin(v)])).tolist()
        return point(u, v) + [0.3 * THICKNESS] * (self.shape == "solid")

    def _geometry(self, point, moved):
        if self.shape == "solid":
            return self._solid(point)
        if moved or self.shape in ("section", "revolved"):
            return self._section(point)
        layers = [
            {"name": "a", "thickness": self.split * THICKNESS},
            {"name": "b", "thickness": (1 - self.split) * THICKNESS},
        ]
        keys = {"inner_radius": self.radius} if self.is_round else {}
        if self.shape != "sphere":
            keys["length" if self.shape == "pipe" else "height"] = self.height
        return {"type": self.shape, "layers": layers, **keys}

    def _section(self, point):
        boxes = [("a", (0, 0, 1, 1)), ("b", (self.split, 0, 1, 1)), *self.inserts]
        sides = {
            "inner": [(0, 0), (0, 1)],
            "outer": [(1, 0), (1, 1)],
            "bottom": [(0, 0), (1, 0)],
            "top": [(0, 1), (1, 1)],
        }
        return fh.Section(
            coordinates="axisymmetric" if self.is_round else "planar",
            regions=[
                {"name": name, "polygon": [point(*corner) for corner in corners_of(box)]}
                for name, box in boxes
            ],
            edges={
                name: [point(*place) for place in places]
                for name, places in (sides | self.lines).items()
            },
        )

    def _solid(self, point):
        def box(u0, v0, u1, v1):
            return {"box": [*point(u0, v0), 0, *point(u1, v1), THICKNESS]}

        return fh.Solid(
            regions=[{"name": "a", **box(0, 0, 1, 1)}, {"name": "b", **box(self.split, 0, 1, 1)}],
            faces={
                "inner": box(0, 0, 0, 1),
                "outer": box(1, 0, 1, 1),
                "bottom": box(0, 0, 1, 0),
                "top": box(0, 1, 1, 1),
            },
        )


def corners_of(box):
    u0, v0, u1, v1 = box
    return [(u0, v0), (u1, v0), (u1, v1), (u0, v1)]
