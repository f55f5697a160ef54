from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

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
