import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import femheat as fh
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
    ],
)
def test_a_function_is_told_by_its_code_and_what_that_uses(make):
    assert fingerprint(make(1)) == fingerprint(make(1)) != fingerprint(make(2))


def test_a_mesh_is_told_by_its_contents_not_its_place(tmp_path):
    def of(name, content):
        (tmp_path / name).write_bytes(content)
        return fingerprint(fh.Mesh(file=tmp_path / name, coordinates="planar"))

    assert of("a.msh", b"one") == of("b.msh", b"one") != of("a.msh", b"two")


def test_it_is_the_same_in_another_process():
    source = "import math\nk = lambda T: math.sqrt(T) if T in {'a', 'b', 'c'} else 1"
    script = (
        f"from femheat.study.sweep.fingerprint import fingerprint\n{source}\nprint(fingerprint(k))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "123"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.strip() == fingerprint(defined(source))
