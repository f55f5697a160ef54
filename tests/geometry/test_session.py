import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from femheat.geometry.meshing.session import import_gmsh, pygmsh_geometry
from femheat.geometry.shapes.section import mesh_section
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import Section


def disc_points(radius=1):
    section = Section(coordinates="planar", regions=[{"name": "a", "circle": [0, 0, radius]}])
    return mesh_section(section, BareUnits(), 0.4).points.tolist()


@pytest.fixture
def handler():
    def own(*_):
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGINT, own)
    yield own
    signal.signal(signal.SIGINT, before)


def test_threads_get_the_meshes_that_the_main_thread_does():
    radii = [1, 2, 1.5, 0.7]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(disc_points, radii)) == [disc_points(radius) for radius in radii]


def test_ctrl_c_and_the_terminal_are_left_alone(handler, capfd):
    with pygmsh_geometry():
        assert signal.getsignal(signal.SIGINT) is handler
    disc_points()
    assert signal.getsignal(signal.SIGINT) is handler
    assert capfd.readouterr() == ("", "")


def test_a_handler_that_gmsh_saved_earlier_does_not_come_back(handler):
    gmsh = import_gmsh()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    gmsh.initialize(readConfigFiles=False)
    gmsh.finalize()
    signal.signal(signal.SIGINT, handler)
    disc_points()
    assert signal.getsignal(signal.SIGINT) is handler


def test_gmsh_is_closed_after_a_failure():
    with pytest.raises(ZeroDivisionError), pygmsh_geometry():
        _ = 1 / 0
    assert not import_gmsh().isInitialized()


def test_an_open_model_and_its_options_survive_and_change_nothing(capfd):
    alone, gmsh = disc_points(), import_gmsh()
    options = {"Mesh.ElementOrder": 2, "Mesh.MeshSizeFactor": 0.3, "Mesh.RecombineAll": 1}
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.model.geo.addPoint(1, 2, 3)
        gmsh.model.geo.synchronize()
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
        models = gmsh.model.list()
        assert disc_points() == alone
        assert (gmsh.model.getCurrent(), gmsh.model.list()) == ("mine", models)
        assert gmsh.model.getEntities() == [(0, 1)]
        assert {name: gmsh.option.getNumber(name) for name in options} == options
        assert gmsh.option.getNumber("General.Terminal") == 1
    finally:
        gmsh.finalize()
    assert capfd.readouterr() == ("", "")


HOST = """
import locale, os, subprocess
from concurrent.futures import ThreadPoolExecutor
from femheat.geometry.meshing.session import pygmsh_geometry

def state():
    return locale.setlocale(locale.LC_ALL), sorted(subprocess.check_output("env").splitlines())

def draw():
    with pygmsh_geometry() as geometry:
        geometry.add_point([0, 0])

import pygmsh
before = state()
draw()
ThreadPoolExecutor().submit(draw).result()
assert state() == before
reader, writer = os.pipe()
os.close(reader)
try:
    os.write(writer, b"x")
except BrokenPipeError:
    print("alive")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes")
def test_the_locale_the_search_paths_and_closed_pipes_are_left_alone():
    assert subprocess.check_output([sys.executable, "-c", HOST], text=True) == "alive\n"
