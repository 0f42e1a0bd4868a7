"""A Dask cluster of local processes."""

import socket
import subprocess
import sys


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def start_cluster(address, folder, workers):
    """The scheduler's process, then the workers'."""
    dask, loopback = [sys.executable, "-m", "dask"], ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--host", "127.0.0.1", "--no-nanny", "--nthreads", "1"]
    commands = [["scheduler", "--host", address], *[worker] * workers]
    return [subprocess.Popen([*dask, *own, *loopback], cwd=folder, stderr=subprocess.DEVNULL) for own in commands]
