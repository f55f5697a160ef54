import os
import subprocess
import sys
from functools import partial
from typing import Any

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import femheat as fh
from femheat.model.node import Node
from femheat.study.sweep.fingerprint import fingerprint


def defined(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["k"]


@pytest.mark.parametrize(
    "make",
    [
        lambda n: lambda T: n * T,
        lambda n: lambda T, factor=n: factor * T,
        lambda n: defined(f"k = lambda T: {n} * T"),
        lambda n: defined(f"a = {n}\ndef inner(T): return a or k(T)\nk = lambda T: inner(T)"),
        lambda n: defined(f"class K:\n a = {n}\n def __call__(self, T): return self.a\nk = K()"),
        lambda n: defined(f"import types\nm = types.ModuleType('m')\nm.a = {n}\nk = lambda T: m.a"),
        lambda n: partial(np.interp, xp=np.arange(5000), fp=np.arange(5000) == 2500 + n),
        lambda n: CubicSpline([0, 1, 2], [0, n, 0]),
        lambda n: partial(lambda T, k: k.value, k=fh.Estimate(n, 0.1, "")),
    ],
)
def test_a_function_is_told_by_its_code_and_what_that_uses(make):
    assert fingerprint(make(1)) == fingerprint(make(1)) != fingerprint(make(2))


def test_a_mesh_is_told_by_its_contents_not_its_place(tmp_path):
    def of(name, content):
        (tmp_path / name).write_bytes(content)
        return fingerprint(fh.Mesh(file=tmp_path / name, coordinates="planar"))

    assert of("a.msh", b"one") == of("b.msh", b"one") != of("a.msh", b"two")


def later(name, /, **keys):
    """A class of the model as a later release might define it."""
    namespace = {
        "__module__": "femheat.model.elsewhere",
        "__annotations__": dict.fromkeys(keys, Any),
    }
    return type(name, (Node,), namespace | keys)


def test_a_new_key_counts_only_where_it_is_used():
    layer = later("Layer", unit=None, thickness=None, parts=1, name=None)
    stated = {"name": "wool", "thickness": 0.1}
    assert fingerprint(layer(**stated)) == fingerprint(fh.Layer(**stated))
    assert fingerprint(layer(**stated, parts=1, unit=None)) == fingerprint(fh.Layer(**stated))
    uses = [{}, {"unit": 2}, {"parts": 2}, {"parts": 3}, {"parts": None}, {"parts": np.ones(2)}]
    assert len({fingerprint(layer(**stated, **use)) for use in uses}) == len(uses)


def test_a_new_table_keeps_its_digest_as_it_gains_keys():
    first, second = later("Melting", heat=0), later("Melting", spread=0, heat=0)
    assert fingerprint(first(heat=5)) == fingerprint(second(heat=5))
    assert fingerprint(first(heat=5)) != fingerprint(second(spread=5))
    solve = later("Solve", melting=second(), tolerance=1e-4, max_unknowns=300_000, fixed=None)
    released = fh.Model.model_fields["solve"].get_default(call_default_factory=True)
    assert (
        fingerprint(solve()) == fingerprint(solve(melting=second(heat=0))) == fingerprint(released)
    )
    assert fingerprint(solve(melting=second(heat=5))) != fingerprint(released)


def test_a_sweep_over_estimates_can_be_saved(tmp_path):
    wall = fh.Model(
        geometry=fh.Wall(layers=[fh.Layer(name="brick", thickness=0.1)]),
        materials={"brick": fh.Material(conductivity=1)},
        boundaries=[fh.Temperature(on="inner", value=1), fh.Temperature(on="outer", value=0)],
    )
    values = {"geometry.height": [fh.Estimate(2.0, 0.1, "m")]}
    assert fh.sweep(wall, values, out=tmp_path / "sweep.csv").converged.all()


def test_it_is_the_same_in_another_process():
    source = "import math\nk = lambda T: math.sqrt(T) if T in {'a', 'b', 'c'} else 1"
    script = (
        f"from femheat.study.sweep.fingerprint import fingerprint\n{source}\nprint(fingerprint(k))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "123"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.strip() == fingerprint(defined(source))
