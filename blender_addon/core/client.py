"""Protocol 1, over a socket that never blocks.

http.client would hold the window while a backend hangs, and urllib would send the token to the environment's proxy.
"""

import http.client
import io
import json
import select
import socket
from dataclasses import dataclass, field
from typing import Any

from .errors import AddonError
from .steps import Steps, Timeout

PROTOCOL = 1


def mismatch(theirs: object) -> AddonError:
    return AddonError(
        f"The add-on speaks protocol {PROTOCOL} and the backend protocol {theirs}. Install the same version of both.",
        "protocol",
    )


def _lost(reason: str) -> AddonError:
    return AddonError(f"The backend {reason}. Try again: it restarts by itself, and training resumes.", "lost")


class _Received(io.BytesIO):
    """A whole response, in the shape that HTTPResponse reads from."""

    def makefile(self, mode: str) -> io.BytesIO:
        return self


def _parse(raw: bytes) -> Any:
    try:
        response = http.client.HTTPResponse(_Received(raw))  # type: ignore[arg-type]
        response.begin()
        answer = json.loads(response.read())
        if response.status >= 400:
            raise AddonError(answer["error"]["message"], answer["error"]["code"])
    except (http.client.HTTPException, ValueError, LookupError, TypeError):
        raise _lost("broke off its answer") from None
    return answer


@dataclass(frozen=True)
class Client:
    port: int
    token: str = field(repr=False)
    timeout: float = 30.0

    def call(self, method: str, route: str, body: dict[str, Any] | None = None) -> Steps[Any]:
        """The JSON answer. Raises `AddonError` with the server's own message, or with the code "lost"."""
        content = b"" if body is None else json.dumps(body).encode()
        head = (
            f"{method} {route} HTTP/1.1\r\nHost: 127.0.0.1:{self.port}\r\nAuthorization: Bearer {self.token}\r\n"
            f"X-Texcore-Protocol: {PROTOCOL}\r\nContent-Type: application/json\r\n"
            f"Content-Length: {len(content)}\r\nConnection: close\r\n\r\n"
        )
        try:
            return _parse((yield from self._exchange(head.encode() + content)))
        except OSError:
            raise _lost("stopped unexpectedly") from None

    def _exchange(self, unsent: bytes) -> Steps[bytes]:
        timeout, received = Timeout(self.timeout), bytearray()
        with socket.socket() as link:
            link.setblocking(False)
            link.connect_ex(("127.0.0.1", self.port))
            while not timeout.is_over():
                # The answer mostly comes within this short wait, which saves a whole turn of the timer.
                if not _is_ready(link, bool(unsent), 3):
                    yield None
                elif unsent:
                    unsent = unsent[link.send(unsent) :]
                elif chunk := link.recv(1 << 16):
                    received += chunk
                else:
                    return bytes(received)
        raise _lost("does not answer")


def _is_ready(link: socket.socket, to_write: bool, milliseconds: int) -> bool:
    # select() fails on descriptors past 1023, which a large scene reaches. Windows has neither that limit nor poll().
    if hasattr(select, "poll"):
        poll = select.poll()
        poll.register(link, select.POLLOUT if to_write else select.POLLIN)
        return bool(poll.poll(milliseconds))
    return any(select.select([] if to_write else [link], [link] if to_write else [], [link], milliseconds / 1000))
