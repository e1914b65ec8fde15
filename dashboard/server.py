"""Serving the dashboard, to this machine only unless told otherwise."""

import ipaddress
import logging
import socket
import threading
import webbrowser
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

import flask
import waitress

from drawbar.dashboard.app import create_app
from drawbar.dashboard.run_cache import RunCache
from drawbar.optimizer import InputError
from drawbar.optimizer.storage.run_folder import MANIFEST
from drawbar.optimizer.tables.files import MAX_BYTES, user_path

_DEFAULT_PORT = 8050
_POLICY = (
    "default-src 'self' data: blob:; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; form-action 'self'"
)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _is_ours(name: str, host: str) -> bool:
    """Tell whether a request's host name can mean this server, which listens on `host`.

    A foreign name that resolves to this server is a DNS rebinding attack.
    """
    if _is_loopback(name) or _is_loopback(host):
        return _is_loopback(name)
    try:
        return bool(ipaddress.ip_address(name))
    except ValueError:
        return name in (host.lower(), socket.gethostname().lower(), socket.getfqdn().lower())


def guarded(server: flask.Flask, host: str) -> flask.Flask:
    """Make the server refuse requests that another site's page makes through the user's browser, and return it."""
    server.config["MAX_CONTENT_LENGTH"] = MAX_BYTES * 3 // 2  # with room for the rest of a form

    def refuse_foreign() -> Any:
        """Answer 403 to a request with a foreign Host or Origin."""
        headers = flask.request.headers
        try:
            ours = _is_ours(urlsplit(f"//{headers.get('Host', '')}").hostname or "", host)
            same_origin = "Origin" not in headers or urlsplit(headers["Origin"]).netloc == headers.get("Host")
        except ValueError:
            ours = same_origin = False
        return None if ours and same_origin else ("Drawbar answers only its own pages.", 403)

    server.before_request_funcs.setdefault(None, []).insert(0, refuse_foreign)

    @server.after_request
    def restrict(response: flask.Response) -> flask.Response:
        """Add the security headers to a response."""
        response.headers.update({"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff"})
        return response

    return server


def _listen(host: str, port: int | None) -> socket.socket:
    """Open the listening socket. Without a port, try the default one and then any that is free."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, _DEFAULT_PORT if port is None else port), family=family)
    except OSError as error:
        if port is None:
            return _listen(host, 0)
        raise InputError(f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another --port.") from None


def serve(
    folder: Path, scripts: Sequence[str], host: str, port: int | None, browser: bool, first_run: str = ""
) -> None:
    """Serve the dashboard until Ctrl-C.

    Args:
        folder: The folder that holds the runs, or the folder of one run to open.
        scripts: The scripts and study files whose code the dashboard may run.
        host: The address to listen on.
        port: The port. None means 8050, or any free port if that is taken.
        browser: Whether to open the dashboard in a browser.
        first_run: The name of the run that the browser opens, in place of the list.
    """
    folder = user_path(folder)
    if (folder / MANIFEST).exists():
        folder, first_run = folder.resolve().parent, folder.resolve().name
    if folder.is_file() or not (folder.exists() or folder == Path("runs")):
        raise InputError(f"{folder} is not a folder. Give the folder that holds the runs.")
    application = guarded(create_app(RunCache(folder, scripts)).server, host)
    listener = _listen(host, port)
    if not _is_loopback(host):
        logging.getLogger("drawbar").warning(
            f"The dashboard has no login. Anyone who can reach {host} can read the runs and start new ones."
        )
    name = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    address = f"http://{name}:{listener.getsockname()[1]}/"
    print(f"Drawbar is at {address} (Ctrl-C stops it)", flush=True)
    if browser:
        page = address + (f"?{urlencode({'run': first_run})}" if first_run else "")
        threading.Thread(target=webbrowser.open, args=(page,), daemon=True).start()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    waitress.serve(application, sockets=[listener], threads=8, max_request_body_size=2 * MAX_BYTES, _quiet=True)
