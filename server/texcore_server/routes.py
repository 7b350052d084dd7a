"""Protocol 1. docs/manual/server.md describes each route."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

import texcore
from texcore import limits
from texcore.errors import InputError
from texcore.jobs.requests import parse_request
from texcore.stylization.ready import list_styles
from texcore_server import PROTOCOL
from texcore_server.protocol import Answer, Refusal
from texcore_server.supervisor import Supervisor


async def _body(request: Request) -> dict[str, Any]:
    too_large = Refusal(
        413, "too_large", f"A request may have {limits.MAX_REQUEST_BYTES:,} bytes. Send pictures as paths."
    )
    if int(request.headers.get("content-length", 0)) > limits.MAX_REQUEST_BYTES:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > limits.MAX_REQUEST_BYTES:
                raise too_large
        values = json.loads(body)
    except (ValueError, RecursionError, ClientDisconnect):
        values = None
    if not isinstance(values, dict):
        raise Refusal(400, InputError.code, 'The body must be a JSON object, such as {"task": "doctor"}.')
    return values


def _check(values: dict[str, Any]) -> None:
    try:
        request = parse_request(values)
    except InputError as error:
        raise Refusal(400, error.code, str(error)) from None
    for name, value in request:
        if isinstance(value, Path) and (not value.is_absolute() or "\0" in str(value)):
            raise Refusal(400, InputError.code, f"Wrong {name}: {str(value)!r} is not an absolute path.")


def create_app(supervisor: Supervisor, shut_down: Callable[[], None]) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)

    @app.exception_handler(Refusal)
    async def refused(request: Request, refusal: Refusal) -> Response:
        return refusal.answer()

    @app.exception_handler(HTTPException)
    async def no_route(request: Request, error: HTTPException) -> Response:
        return Refusal(error.status_code, "not_found", f"Protocol {PROTOCOL} has no such route.").answer()

    @app.get("/status")
    def status() -> Response:
        return Answer({"protocol": PROTOCOL, "version": texcore.__version__, **supervisor.status()})

    @app.get("/styles")
    def styles() -> Response:
        return Answer(list_styles())

    @app.post("/jobs")
    async def submit(request: Request) -> Response:
        values = await _body(request)
        _check(values)
        return Answer(await run_in_threadpool(supervisor.submit, values), 201)

    @app.get("/jobs")
    def jobs() -> Response:
        return Answer(supervisor.jobs())

    @app.get("/jobs/{job_id}")
    def job(job_id: str) -> Response:
        return Answer(supervisor.job(job_id))

    @app.get("/jobs/{job_id}/preview")
    def preview(job_id: str) -> Response:
        try:
            picture = Path(supervisor.job(job_id)["preview"] or "").read_bytes()
        except OSError:
            raise Refusal(404, "not_found", "This job has no preview yet.") from None
        return Response(picture, media_type="image/png", headers={"Cache-Control": "no-store"})

    @app.get("/jobs/{job_id}/result")
    def result(job_id: str) -> Response:
        found = supervisor.job(job_id)
        if found["state"] == "done":
            return Answer(found["result"])
        if found["error"]:
            raise Refusal(409, found["error"]["code"], found["error"]["message"])
        raise Refusal(409, "not_done", f"This job is {found['state']}, so it has no result.")

    @app.post("/jobs/{job_id}/stop")
    def stop(job_id: str) -> Response:
        return Answer(supervisor.stop(job_id))

    @app.post("/jobs/{job_id}/cancel")
    def cancel(job_id: str) -> Response:
        return Answer(supervisor.cancel(job_id))

    @app.post("/worker/start")
    def start() -> Response:
        supervisor.warm_up()
        return status()

    @app.post("/worker/release")
    def release() -> Response:
        return Answer({"released": supervisor.release()})

    @app.post("/shutdown")
    def shutdown() -> Response:
        shut_down()
        return Answer({"stopping": True})

    return app
