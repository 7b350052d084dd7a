"""Who may talk to the server. It stands before the router, so no route can forget it."""

import secrets

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from texcore_server import PROTOCOL
from texcore_server.answers import Refusal


class Guard:
    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app = app
        self._token = token.encode()
        self._hosts = {f"127.0.0.1:{port}", f"localhost:{port}"}
        self._origins = {f"http://{host}" for host in self._hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(Headers(scope=scope))
        await (refusal.answer() if refusal else self._app)(scope, receive, send)

    def _refusal(self, headers: Headers) -> Refusal | None:
        # A web page can reach loopback, but it cannot hide its Origin, nor the name that it rebound to 127.0.0.1.
        if headers.get("host", "").lower() not in self._hosts:
            return Refusal(403, "forbidden", "The Host header is not this server's. Use the URL that it printed.")
        if not self._origins.issuperset(headers.getlist("origin")):
            return Refusal(403, "forbidden", "Web pages may not use this server. Send no Origin header.")
        scheme, _, token = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not secrets.compare_digest(token.strip().encode(), self._token):
            return Refusal(401, "token", "The token is missing or wrong. Send Authorization: Bearer TOKEN.")
        protocol = headers.get("x-texcore-protocol", str(PROTOCOL)).strip()
        if protocol != str(PROTOCOL):
            return Refusal(
                409,
                "protocol",
                f"The add-on speaks protocol {protocol[:20]} and the backend protocol {PROTOCOL}. "
                "Install the same version of both.",
            )
        return None
