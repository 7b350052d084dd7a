"""What every route has in common: the shape of answers and refusals, and who may ask at all."""

import json
import secrets
from typing import Any

from fastapi.responses import JSONResponse
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from texcore_server import PROTOCOL


class Answer(JSONResponse):
    def __init__(self, content: Any, status_code: int = 200) -> None:
        super().__init__(content, status_code, {"Cache-Control": "no-store", "X-Texcore-Protocol": str(PROTOCOL)})

    def render(self, content: Any) -> bytes:
        # Escaped to ASCII, because a file name need not be valid Unicode.
        return json.dumps(content).encode()


class Refusal(Exception):
    """A request that is answered with an error."""

    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(message)
        self.status = status
        self.code = code

    def answer(self) -> Answer:
        answer = Answer({"error": {"code": self.code, "message": str(self)}}, self.status)
        if self.status == 401:
            answer.headers["WWW-Authenticate"] = "Bearer"
        return answer


class Guard:
    """Checks the host, origin, token and protocol. It stands before the router, so no route can forget it."""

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
