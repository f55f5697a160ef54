"""Sweeps on other processes give what a sweep in this one gives, whatever befalls the workers."""

import multiprocessing
import os
import socket
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import femheat as fh
from femheat.study.sweep import workers

THICKNESS = "geometry.layers.wool.thickness"
CONDUCTIVITY = "materials.wool.conductivity"
RING = """*NODE
1, 0.05, 0
2, 0.08, 0
3, 0.08, 1
4, 0.05, 1
*ELEMENT, TYPE=DCAX4, ELSET=wool
1, 1, 2, 3, 4
*NSET, NSET=inner
1, 4
*NSET, NSET=outer
2, 3
"""


def pipe(conductivity=0.04):
    return fh.Model(
        geometry=fh.Pipe(inner_radius=0.05, layers=[fh.Layer(name="wool", thickness=0.03)]),
        materials={"wool": fh.Material(conductivity=conductivity)},
        boundaries=[
            fh.Temperature(on="inner", value=120),
            fh.Convection(on="outer", h=10, ambient=20),
        ],
    )


def assert_same(table, other):
    pd.testing.assert_frame_equal(table, other, check_exact=True)


def test_local_processes_agree_and_need_no_disk(tmp_path):
    own, other = tmp_path / "own.csv", tmp_path / "other.csv"
    own.write_text("0,0.04\n200,0.05\n")
    other.write_text("0,0.03\n200,0.06\n")
    model = pipe({"table": own})
    rows = [{THICKNESS: 0.01}, {CONDUCTIVITY: {"table": other}}, {CONDUCTIVITY: lambda r: r}]
    (tmp_path / "ring.inp").write_text(RING)
    mesh = {"type": "mesh", "file": tmp_path / "ring.inp", "coordinates": "axisymmetric"}
    rows.append({"geometry": mesh})
    here = fh.sweep(model, rows)
    assert here["converged"].all()

    def remove_files(*_):
        for path in tmp_path.iterdir():
            path.unlink()

    assert_same(fh.sweep(model, rows, workers=2, progress=remove_files), here)
    assert not multiprocessing.active_children()


def test_a_point_that_kills_its_worker_is_the_only_one_lost():
    with pytest.warns(fh.FemheatWarning, match="1 of 2 points failed"):
        table = fh.sweep(pipe(), {CONDUCTIVITY: [lambda r: os._exit(7), 0.04]}, workers=1)
    assert table["reason"].tolist() == ["its worker died twice, with exit status 7.", ""]


def test_a_script_needs_no_main_guard(tmp_path):
    pipe().save(tmp_path / "pipe.toml")
    (tmp_path / "script.py").write_text(
        "import femheat as fh\n"
        "print('started')\n"
        "def wool(T): return 0.04 + 1e-4 * T\n"
        f"table = fh.sweep(fh.load('pipe.toml'), {{{CONDUCTIVITY!r}: [wool]}}, workers=1)\n"
        "print(table['converged'].all())\n"
    )
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.stdout.split() == ["started", "True"], run.stderr


def test_a_function_that_cannot_be_sent_is_refused():
    lock = threading.Lock()
    with pytest.raises(fh.InputError, match="cannot be sent"):
        fh.sweep(pipe(lambda r: lock and 0.04), {THICKNESS: [0.01]}, workers=1)


def test_any_executor_agrees():
    values = {THICKNESS: np.linspace(0.01, 0.05, 6)}
    with ThreadPoolExecutor(3) as threads:
        assert_same(fh.sweep(pipe(), values, executor=threads), fh.sweep(pipe(), values))


def test_points_that_an_executor_lost_are_solved_on_resuming(tmp_path):
    values, out = {THICKNESS: [0.01, 0.02]}, tmp_path / "loss.csv"
    threads = ThreadPoolExecutor(1)
    threads.shutdown()
    with pytest.warns(fh.FemheatWarning, match="2 of 2 points failed.*shutdown"):
        fh.sweep(pipe(), values, executor=threads, out=out)
    assert_same(fh.sweep(pipe(), values, out=out), fh.sweep(pipe(), values))


def test_a_dask_cluster_agrees_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    model, values = pipe(lambda r: 0.03 + 0.1 * r), {THICKNESS: np.linspace(0.01, 0.1, 24)}
    here = fh.sweep(model, values)
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path),
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = cluster.workers[0].pid

        def kill_on_the_way(_, done):
            if done == 0.25:
                os.kill(victim, 9)

        assert_same(fh.sweep(model, values, executor=client, progress=kill_on_the_way), here)
        assert cluster.workers[0].pid != victim
        first = {THICKNESS: [0.01]}
        assert_same(fh.sweep(model, first, executor=cluster.scheduler_address), here[:1])


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_scheduler_that_does_not_answer_is_refused(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(fh.InputError, match="no Dask scheduler answers"):
            fh.sweep(pipe(), {THICKNESS: [0.01]}, executor=address)


def test_a_sweep_ends_when_its_scheduler_dies(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 2)
    script = (
        "import asyncio, distributed\n"
        "async def serve():\n"
        "    async with distributed.Scheduler(host='127.0.0.1', port=0, dashboard=False,\n"
        "            dashboard_address='127.0.0.1:0') as scheduler:\n"
        "        print(scheduler.address, flush=True)\n"
        "        while not scheduler.tasks: await asyncio.sleep(0.05)\n"
        "        import os; os._exit(1)\n"
        "asyncio.run(serve())\n"
    )
    tables = []

    def sweep(address):
        with warnings.catch_warnings(action="ignore"):
            tables.append(fh.sweep(pipe(), {THICKNESS: [0.01, 0.02, 0.03]}, executor=address))

    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as run:
        try:
            thread = threading.Thread(
                target=sweep, args=[run.stdout.readline().strip()], daemon=True
            )
            thread.start()
            thread.join(60)
        finally:
            run.kill()
    assert all("scheduler" in reason for reason in tables[0]["reason"])


def test_sweeps_that_overlap_give_the_threads_back():
    with threadpool_limits(2):
        before = [library["num_threads"] for library in threadpool_info()]
        first, second = workers.one_thread(), workers.one_thread()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert {library["num_threads"] for library in threadpool_info()} == {1}
        second.__exit__(None, None, None)
        assert [library["num_threads"] for library in threadpool_info()] == before
