import json
import re
import socket

import pytest
from texcore_server.routes import create_app

from texcore import limits

ROUTES = [
    (method, re.sub(r"\{\w+\}", "0", route.path)) for route in create_app(None, None).routes for method in route.methods
]


def test_the_routes_are_those_of_protocol_1():
    assert {f"{method} {path}" for method, path in ROUTES} == {
        *("GET /status", "GET /styles", "GET /jobs", "GET /jobs/0", "GET /jobs/0/preview", "GET /jobs/0/result"),
        *("POST /jobs", "POST /jobs/0/stop", "POST /jobs/0/cancel"),
        *("POST /worker/start", "POST /worker/release", "POST /shutdown"),
    }


@pytest.mark.parametrize(("method", "path"), [*ROUTES, ("GET", "/docs"), ("OPTIONS", "/jobs")])
def test_every_route_lets_in_only_the_holder_of_the_token(server, method, path):
    token, url = server.hello["token"], server.hello["url"]
    good = {"Authorization": f"Bearer {token}"}
    refused = [
        ({}, 401, "token"),
        ({"Authorization": f"Bearer {token[:-1]}"}, 401, "token"),
        ({"Authorization": f"Basic {token}"}, 401, "token"),
        ({"Authorization": "Bearer é".encode()}, 401, "token"),
        (good | {"Origin": "https://example.test"}, 403, "forbidden"),
        (good | {"Origin": "null"}, 403, "forbidden"),
        (good | {"Origin": f"{url}.example.test"}, 403, "forbidden"),
        (good | {"Host": "example.test"}, 403, "forbidden"),
        (good | {"Host": f"127.0.0.1.example.test:{url.rpartition(':')[2]}"}, 403, "forbidden"),
        (good | {"X-Texcore-Protocol": "2"}, 409, "protocol"),
    ]
    with server.client(token=False) as client:
        for headers, status, code in refused:
            answer = client.request(method, path, headers=headers)
            assert (answer.status_code, answer.json()["error"]["code"]) == (status, code), headers
            assert token not in answer.text and "access-control-allow-origin" not in answer.headers
    assert server.http.get("/status", headers={"X-Texcore-Protocol": "1", "Origin": url}).status_code == 200


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "JSON object"),
        (b"[1]", "JSON object"),
        (b"\xff\xfe{", "JSON object"),
        (b"[" * 100_000, "JSON object"),
        (b'{"task": ["doctor"]}', "Unknown task"),
        (b'{"task": "doctor", "colour": 1}', "colour"),
        (b'{"task": "inspect", "source": "photo.png"}', "absolute"),
        (b'{"task": "generate", "source": "/m", "output": "/o", "size": "900000x900000"}', "too large"),
        (b'{"task": "train", "source": "/m", "output": "/o", "seconds": NaN}', "seconds"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_a_bad_request_is_refused_and_makes_no_job(server, body, cause):
    before = len(server.get("/jobs"))
    answer = server.http.post("/jobs", content=body)
    assert answer.status_code == 400 and cause in answer.json()["error"]["message"]
    assert len(server.get("/jobs")) == before


@pytest.mark.parametrize("chunked", [False, True])
def test_an_oversized_request_is_refused(server, chunked):
    body = json.dumps({"task": "doctor"}).encode() + b" " * limits.MAX_REQUEST_BYTES
    answer = server.http.post("/jobs", content=iter([body]) if chunked else body)
    assert (answer.status_code, answer.json()["error"]["code"]) == (413, "too_large")


def test_a_client_that_stalls_holds_up_nobody(server):
    port = int(server.hello["url"].rpartition(":")[2])
    head = f"POST /jobs HTTP/1.1\r\nHost: localhost:{port}\r\nAuthorization: Bearer {server.hello['token']}\r\n"
    with socket.create_connection(("127.0.0.1", port)) as stalled:
        stalled.sendall(f"{head}Content-Length: 100\r\n\r\n{{".encode())
        assert server.get("/status")["protocol"] == 1
    assert server.get("/status")["protocol"] == 1
    assert "Traceback" not in server.log.read_text()


def test_unknown_routes_and_jobs_get_the_error_shape(server):
    for route in ("/docs", "/openapi.json", "/jobs/0", "/jobs/0/preview", "/jobs/..%2F..%2Fstatus"):
        answer = server.http.get(route)
        assert (answer.status_code, answer.json()["error"]["code"]) == (404, "not_found")
