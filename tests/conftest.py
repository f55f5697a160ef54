from types import SimpleNamespace

import pytest
from helpers import slab
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import femheat as fh
from femheat.cli import common

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The tests run side by side, and more threads than cores only slow them."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def progress_clock(monkeypatch):
    """Commands tell their progress by the clock. It stands still unless a test sets `now`."""
    clock = SimpleNamespace(now=100.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(common, "time", clock)
    return clock


@pytest.fixture(scope="module")
def warming():
    """An insulated slab that is heated evenly, by 2 K each second."""
    model = fh.Model(
        geometry=slab(1),
        materials={"slab": fh.Material(conductivity=1, density=1, specific_heat=50, power=100)},
        transient=fh.Transient(initial=10, times=[1, 2.5, 4]),
        probes={"middle": [0.5, 0.5]},
    )
    return fh.solve(model)
