"""The features of a model. Each is one function that changes a draft."""

import numpy as np
from skfem import BilinearForm, LinearForm

import femheat as fh
from studies.crossings.draft import THICKNESS, corners_of
from studies.crossings.invariants import agree
from studies.crossings.pairs import feature
from studies.error_bars.draws import spread

FLAT = "wall pipe section revolved"  # two coordinates, and the ends `bottom` and `top`
SECTIONS = "section revolved"

# Shapes


@feature(shape="sphere")
def sphere(draft):
    draft.inputs["geometry.inner_radius"] = draft.radius


@feature(shape="vessel")
def vessel(draft):
    draft.inputs["geometry.height"] = draft.height


@feature(shape="solid")
def volume(draft):
    draft.is_costly = True


@feature(shape=SECTIONS)
def rib(draft):
    """It juts from b into a, with singular corners. It may lie against one end."""
    low = draft.rng.choice([0, draft.rng.uniform(0.4, 0.6)])
    draft.inserts.append(("b", (draft.rng.uniform(0.1, 0.25), low, 0.7, low + 0.3)))


@feature(shape="wall pipe sphere")
def thin_layer(draft):
    draft.split = spread(draft.rng, 1e-4, 1e-2)
    draft.can_move = False
    draft.inputs["geometry.layers.a.thickness"] = draft.split * THICKNESS


# Materials


@feature()
def k_table(draft):
    name, material = draft.material("conductivity")
    kelvins = np.linspace(200, 900, 8).tolist()
    rows = [[kelvin, draft.k[name] * spread(draft.rng, 0.5, 2)] for kelvin in kelvins]
    material["conductivity"] = {"table": rows}


@feature()
def k_step(draft):
    name, material = draft.material("conductivity")
    at, rise = draft.rng.uniform(draft.cold, draft.hot), draft.rng.uniform(-0.5, 1)
    material["conductivity"] = {"formula": f"{draft.k[name]}*(1 + {rise}*(T >= {at}))"}
    draft.is_costly = True


@feature()
def k_of_place(draft):
    name, material = draft.material("conductivity")
    material["conductivity"] = {"formula": f"{draft.k[name]}*exp(0.5*sin(2*{{u}} + {{v}}))"}


@feature(shape=f"{FLAT} sphere vessel")
def tilted(draft):
    name, material = draft.material("conductivity")
    across = draft.k[name] * spread(draft.rng, 0.2, 5)
    material |= {"conductivity": [draft.k[name], across], "angle": draft.rng.uniform(10, 80)}
    draft.inputs[f"materials.{name}.angle"] = material["angle"]


@feature(shape="sphere")
def polar(draft):
    name, material = draft.material("conductivity")
    along = draft.k[name] * spread(draft.rng, 0.1, 10)
    material |= {"conductivity": [draft.k[name], along], "axes": "polar"}
    draft.inputs[f"materials.{name}.conductivity.0"] = draft.k[name]


@feature()
def library(draft):
    _, material = draft.material("conductivity")
    del material["conductivity"]
    material["use"] = "carbon steel"


@feature("filling", shape="wall")
def cavity(draft):
    _, material = draft.material("conductivity")
    del material["conductivity"]
    material |= {"cavity": "unventilated", "method": "ISO 6946"}
    draft.can_move = False


@feature()
def power(draft):
    name, material = draft.material("source")
    watts = spread(draft.rng, 10, 300)
    material["power"], draft.has_sources = watts, True
    draft.inputs[f"materials.{name}.power"] = watts


@feature()
def perfusion(draft):
    """A source that draws the body towards the cold side's temperature."""
    name, material = draft.material("source")
    rate = draft.k[name] / THICKNESS**2 * spread(draft.rng, 0.3, 30)
    material["generation"] = {"formula": f"{rate}*({draft.cold} - T)"}


@feature("python")
def own_term(draft):
    """The same, as scikit-fem forms."""
    rate, cold = draft.k["a"] / THICKNESS**2 * spread(draft.rng, 0.3, 30), draft.cold
    forms = BilinearForm(lambda u, v, _: rate * u * v), LinearForm(lambda v, _: rate * cold * v)
    draft.keys["terms"] = [fh.Term(on="a", form=form) for form in forms]


@feature("joint")
def contact(draft):
    resistance = THICKNESS / draft.k["a"] * spread(draft.rng, 1e-3, 3)
    draft.keys["contacts"] = [{"between": ["a", "b"], "resistance": resistance}]
    draft.inputs["contacts.0.resistance"] = resistance


@feature(time="transient")
def capacity_table(draft):
    _, material = draft.material("specific_heat")
    kelvins = np.linspace(200, 900, 8).tolist()
    material["specific_heat"] = {"table": [[at, spread(draft.rng, 500, 2000)] for at in kelvins]}
    draft.is_costly = True


@feature("filling", time="transient", shape="wall pipe sphere")
def melting(draft):
    """Of the hot layer: at one temperature, or over a range."""
    start = draft.cold + (draft.hot - draft.cold) * draft.rng.uniform(0.1, 0.4)
    latent = 1000 * (draft.hot - draft.cold) * spread(draft.rng, 0.1, 1)
    at = start if draft.rng.random() < 0.5 else [start, start + draft.rng.uniform(2, 20)]
    draft.keys["materials"]["a"]["melting"] = {"temperature": at, "latent_heat": latent}
    draft.is_costly = True
    draft.inputs["materials.a.melting.latent_heat"] = latent
    draft.can_move = False


# Surfaces


@feature()
def fixed_temperature(draft):
    face = draft.face()
    draft.condition("temperature", face, value=f"{{{face}}}")


@feature()
def film_of_temperature(draft):
    face, h = draft.face(), spread(draft.rng, 20, 500)
    film = {"formula": f"{h}*(1 + ((T - {draft.cold})/100)**2)"}
    draft.condition("convection", face, h=film, ambient=f"{{{face}}}")


@feature()
def film_of_place(draft):
    face, h = draft.face(), spread(draft.rng, 20, 500)
    film = {"formula": f"{h}*(1 + 0.8*sin(3*{{v}}))"}
    draft.condition("convection", face, h=film, ambient=f"{{{face}}}")


@feature()
def flux(draft):
    """Beside a film."""
    face, h = draft.face(), spread(draft.rng, 50, 500)
    draft.condition("convection", face, h=h, ambient=f"{{{face}}}")
    draft.condition("flux", face, "value", value=h * draft.rng.uniform(10, 100))
    draft.has_sources = True


@feature()
def radiation(draft):
    face, emissivity = draft.face(), draft.rng.uniform(0.2, 0.7)
    draft.condition("radiation", face, "emissivity", emissivity=emissivity, ambient=f"{{{face}}}")


@feature()
def air(draft):
    face, wind = draft.face(), spread(draft.rng, 0.5, 10)
    draft.condition("air", face, "wind", wind=wind, shape="plate", size=1, ambient=f"{{{face}}}")


@feature("ends", shape=f"{FLAT} solid")
def cooled_end(draft):
    draft.condition("convection", "top", "h", h=spread(draft.rng, 20, 2000), ambient=draft.cold)


@feature("ends", shape=FLAT)
def periodic(draft):
    draft.condition("periodic", draft.rng.permutation(["bottom", "top"]).tolist())


@feature("joint", shape=SECTIONS)
def heated_line(draft):
    """On a part of the interface that no rib covers."""
    draft.lines["wire"] = [(draft.split, 0.32), (draft.split, 0.38)]
    draft.condition("flux", "wire", "power", power=spread(draft.rng, 10, 300))
    draft.has_sources = True


@feature(shape=SECTIONS)
def enclosure(draft):
    """A hole in b, whose walls see each other."""
    hole, emissivity = (0.72, 0.35, 0.9, 0.75), draft.rng.uniform(0.2, 0.7)
    draft.inserts.append(("void", hole))
    draft.lines["hole"] = [*corners_of(hole), hole[:2]]
    draft.keys["enclosures"] = [{"emissivity": {"hole": emissivity}}]
    draft.inputs["enclosures.0.emissivity.hole"] = emissivity
    draft.is_costly = True


# Fluids


def _gas(draft, name, **keys):
    """It expands as it warms, and wets one face. In a steady state its heat must balance."""
    face, h = draft.face(), spread(draft.rng, 20, 500)
    inlet, flow = draft.hot if face == "inner" else draft.cold, spread(draft.rng, 1e-3, 0.1)
    gas = {"density": {"formula": "353/T"}, "specific_heat": 1000, "inlet": f"{{{face}}}"}
    draft.keys.setdefault("fluids", {})[name] = {"flow": flow, **gas, **keys}
    draft.condition("convection", face, h=h, fluid=name)
    draft.inputs[f"fluids.{name}.flow"] = flow

    def balance(solution):
        rate, outlet = 1000 * flow * 353 / inlet, solution.fluids[name]
        lost = fh.Estimate(rate * (inlet - outlet.value), rate * outlet.error, "W")
        yield agree(f"the balance of the {name}", lost, solution.heat_rates[face])

    if "transient" not in draft.keys:
        draft.invariants.append(balance)


@feature()
def stirred_fluid(draft):
    _gas(draft, "tank", mixing="stirred", volume=spread(draft.rng, 0.1, 10))


@feature(shape="pipe", time="steady")
def plug_flow(draft):
    _gas(draft, "stream", mixing="plug")
    draft.can_move = False


# Time


@feature("load", time="transient")
def pulse(draft):
    start, end, last = draft.times(draft.rng.uniform(0.05, 0.25), draft.rng.uniform(0.4, 0.9), 1)
    rows = [[0, 0], [start, 0], [start, 1], [end, 1], [end, 0.3], [last, 0.3]]
    swing = draft.hot - draft.cold
    draft.ambients["inner"] = {"table": [[t, draft.cold + part * swing] for t, part in rows]}


@feature("load", "start", time="transient")
def steady_start(draft):
    middle, (end, last) = (draft.hot + draft.cold) / 2, draft.times(draft.rng.uniform(0.1, 0.9), 1)
    draft.ambients["inner"] = {"table": [[0, middle], [end, draft.hot], [last, draft.hot]]}
    draft.keys["transient"]["initial"] = "steady"


@feature("load", "start", time="transient")
def cycle(draft):
    middle, swing = (draft.hot + draft.cold) / 2, (draft.hot - draft.cold) / 2
    draft.ambients["inner"] = {"formula": f"{middle} + {swing}*sin(2*pi*t/{draft.duration})"}
    draft.keys["transient"] |= {"initial": "periodic", "period": draft.duration}


@feature("start", time="transient")
def uneven_start(draft):
    swing = (draft.hot - draft.cold) / 2
    start = f"{draft.cold} + {swing}*cos({{u}})**2*(1 + 0.5*cos(2*pi*{{v}}))"
    draft.keys["transient"]["initial"] = {"formula": start}
