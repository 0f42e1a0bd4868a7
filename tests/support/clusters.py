"""A Dask cluster of local processes."""

import socket
import subprocess
import sys

from geodelivery.execution.dask_cluster import dask_executor


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def start_cluster(address, folder, workers):
    """The scheduler's process, then the workers'."""
    dask, loopback = [sys.executable, "-m", "dask"], ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--host", "127.0.0.1", "--no-nanny", "--nthreads", "1"]
    commands = [["scheduler", "--host", address], *[worker] * workers]
    return [subprocess.Popen([*dask, *own, *loopback], cwd=folder, stderr=subprocess.DEVNULL) for own in commands]


def losing_a_worker(run, stage, folder):
    """The result of `run` on two workers, of which one is killed during a stage."""
    from distributed import Client

    address = free_address()
    children = start_cluster(address, folder, workers=2)

    def kill_midway(now, done):
        if now == stage and done > 0.3:
            children[1].kill()

    try:
        with Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        with dask_executor(address) as executor:
            result = run(executor=executor, progress=kill_midway)
        assert children[1].wait(5) != 0
        return result
    finally:
        for child in children:
            child.kill()
            child.wait()
