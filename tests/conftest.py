import os
import socket
from types import SimpleNamespace

import pytest

from geodelivery.cli import spare_the_collector
from geodelivery.read.online import transfer
from tests.support.services import Services

spare_the_collector()
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.pop("GEODELIVERY_DEBUG", None)


_LOOPBACK = ("127.0.0.1", "::1", "localhost")


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    """Not even a name is looked up. A command in another process is kept offline by its environment."""
    connect, getaddrinfo = socket.socket.connect, socket.getaddrinfo

    def loopback_only(self, address):
        assert isinstance(address, str) or address[0] in _LOOPBACK, f"A test reached {address}"
        return connect(self, address)

    def loopback_names_only(host, *arguments, **options):
        assert not host or host in (*_LOOPBACK, "0.0.0.0", socket.gethostname()), f"A test looked up {host}"
        return getaddrinfo(host, *arguments, **options)

    monkeypatch.setattr(socket.socket, "connect", loopback_only)
    monkeypatch.setattr(socket, "getaddrinfo", loopback_names_only)
    for name in [name for name in os.environ if name.startswith("GEODELIVERY_") and name.endswith(("_URL", "_KEY"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("GEODELIVERY_OFFLINE", "1")


@pytest.fixture
def pauses_s(no_network, tmp_path, monkeypatch):
    """Lets downloads go to loopback and into an empty cache. It lists the pauses between their tries."""
    pauses_s = []
    monkeypatch.delenv("GEODELIVERY_OFFLINE")
    monkeypatch.setenv("GEODELIVERY_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(transfer, "time", SimpleNamespace(sleep=pauses_s.append))
    return pauses_s


@pytest.fixture
def services(pauses_s, monkeypatch):
    server = Services()
    for name, url in server.environment.items():
        monkeypatch.setenv(name, url)
    yield server
    server.stop()
