"""The shape of every answer that is not a picture."""

import json
from typing import Any

from fastapi.responses import JSONResponse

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
