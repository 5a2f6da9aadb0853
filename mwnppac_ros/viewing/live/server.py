"""A viser server that only its own page, on this machine, can reach.

As it comes, viser listens on every address, lets any site open its websocket, and opens a public
tunnel when a client asks. It has no hook for requests, so the call with which it starts to listen
is wrapped. If a later viser no longer makes that call, nothing is served.
"""

import io
import re
import socket
from collections.abc import Callable
from contextlib import redirect_stdout
from http import HTTPStatus
from typing import Any

import viser
import websockets.asyncio.server
from websockets.http11 import Request, Response

from mwnppac_ros.common.errors import Location

HOST = "127.0.0.1"
_OUR_NAMES = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")
"""Any port will do, so that ssh can forward it. Any other name may be another site's."""
_POLICY = (
    "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; "
    "frame-ancestors 'none'; form-action 'none'"
)
"""The page loads nothing from elsewhere, and no other site may put it into a frame."""


class PrivateServer(viser.ViserServer):
    """Listens on `port`, or on any free one if that is taken."""

    def __init__(self, port: int, label: str) -> None:
        listener, serve, guarded = _listen(port), websockets.asyncio.server.serve, []

        def guarded_serve(handler: Any, *_: Any, process_request: Any, **options: Any) -> Any:
            guarded.append(True)
            return serve(handler, sock=listener, process_request=_guard(process_request), **options)

        websockets.asyncio.server.serve = guarded_serve  # type: ignore[assignment, misc]
        try:
            with redirect_stdout(io.StringIO()):  # Its banner would spoil --json.
                super().__init__(HOST, 0, label, verbose=False)
        finally:
            websockets.asyncio.server.serve = serve  # type: ignore[misc]
        if not guarded:
            self.stop()
            listener.close()
            raise Location("--view").error(
                f"cannot keep other sites out of viser {viser.__version__}",
                "Run `pip install 'viser~=1.1.1'`.",
            )
        self.url = f"http://{HOST}:{self.get_port()}"

    def request_share_url(self, verbose: bool = True) -> None:
        """Open no tunnel."""

    def stop(self) -> None:
        with redirect_stdout(io.StringIO()):
            super().stop()


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError:
        return socket.create_server((HOST, 0))


def _guard(answer: Callable[[Any, Request], Response | None]) -> Any:
    """Put our checks before viser's `answer`, which is None for a websocket."""

    def guarded(connection: Any, request: Request) -> Response | None:
        hosts, origins = request.headers.get_all("Host"), request.headers.get_all("Origin")
        ours = len(hosts) == 1 and _OUR_NAMES.fullmatch(hosts[0])
        if not ours or ("Upgrade" in request.headers and origins != [f"http://{hosts[0]}"]):
            response = connection.respond(HTTPStatus.FORBIDDEN, "Open the address that it printed.")
        elif request.path != "/":
            # A link with a query could make the page play a stranger's scene, scripts and all.
            response = connection.respond(HTTPStatus.SEE_OTHER, "")
            response.headers["Location"] = "/"
        elif response := answer(connection, request):
            response.headers["Content-Security-Policy"] = _POLICY
        return response  # type: ignore[no-any-return]

    return guarded
