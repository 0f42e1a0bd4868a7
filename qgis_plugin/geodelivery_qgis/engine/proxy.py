"""QGIS's proxy as the variables that pip and the engine's downloads read."""

from __future__ import annotations

import os
from urllib.parse import quote

from qgis.core import QgsApplication, QgsAuthMethodConfig, QgsSettings
from qgis.PyQt.QtCore import QUrl


def proxy_variables() -> dict[str, str]:
    """QGIS's proxy as environment variables.

    There are none for the system's own proxy, which Python finds by itself.
    """
    settings = QgsSettings()
    settings.beginGroup("proxy")
    kind = settings.value("proxyType", "")
    host = settings.value("proxyHost", "").rpartition("://")[2].strip("/ ")
    if not settings.value("proxyEnabled", False, type=bool) or not host or kind == "DefaultProxy":
        return {}
    scheme = "socks5h" if kind == "Socks5Proxy" else "http"
    address = f"{scheme}://{_login(settings)}{host}"
    if port := settings.value("proxyPort", ""):
        address += f":{port}"
    variables = {"http_proxy": address, "https_proxy": address}
    if direct := _direct_hosts(settings):
        variables["no_proxy"] = ",".join(direct)
    return {**variables, **{name.upper(): value for name, value in variables.items()}}


def _login(settings: QgsSettings) -> str:
    user = settings.value("proxyUser", "")
    password = settings.value("proxyPassword", "")
    vault = QgsApplication.authManager()
    # A locked vault would ask for its password, which only the main thread may do.
    if (stored := settings.value("authcfg", "")) and vault.masterPasswordIsSet():
        login = QgsAuthMethodConfig()
        vault.loadAuthenticationConfig(stored, login, True)
        user = login.config("username")
        password = login.config("password")
    return f"{quote(user, safe='')}:{quote(password, safe='')}@" if user else ""


def _direct_hosts(settings: QgsSettings) -> list[str]:
    urls = settings.value("noProxyUrls", []) or []
    if isinstance(urls, str):
        urls = [urls]
    hosts = [os.environ.get("no_proxy"), *(QUrl.fromUserInput(url).host() for url in urls)]
    return [host for host in hosts if host]
