import os
import socket

import pytest

from geodelivery.cli import spare_the_collector

spare_the_collector()
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.pop("GEODELIVERY_DEBUG", None)


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    connect = socket.socket.connect

    def loopback_only(self, address):
        assert isinstance(address, str) or address[0] in ("127.0.0.1", "::1", "localhost"), f"A test reached {address}"
        return connect(self, address)

    monkeypatch.setattr(socket.socket, "connect", loopback_only)
