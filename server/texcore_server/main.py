"""The `texcore-server` command."""

import argparse
import json
import logging
import os
import secrets
import signal
import socket
import sys
from contextlib import closing

import uvicorn

from texcore_server import PROTOCOL, parent_watch
from texcore_server.protocol import Guard
from texcore_server.routes import create_app
from texcore_server.scratch import scratch_folder
from texcore_server.supervisor import Supervisor


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="texcore-server",
        description="Run texcore's jobs for programs on this machine. The first line has the URL and the token.",
    )
    parser.add_argument("--port", type=int, default=0, help="the port on 127.0.0.1; 0, the default, takes a free one")
    parser.add_argument("--exit-with-stdin", action="store_true", help="exit when standard input closes")
    parser.add_argument("--parent-pid", type=int, metavar="PID", help="exit when this process does")
    parser.add_argument(
        "--idle-seconds",
        type=float,
        default=300,
        metavar="N",
        help="free the worker's memory after this long without a job; 0 never does (default: %(default)s)",
    )
    parser.add_argument("--debug", action="store_true", help="log the traceback of each failed job")
    arguments = parser.parse_args()
    if not 0 <= arguments.port <= 65535:
        parser.error("--port must be from 0 to 65535")
    if not arguments.idle_seconds >= 0:
        parser.error("--idle-seconds must be 0 or more")
    if arguments.parent_pid is not None and not 0 < arguments.parent_pid < 2**31:
        parser.error("--parent-pid must be a process's number")
    return arguments


def _listen(port: int) -> socket.socket:
    # asyncio turns off Nagle's delay only for a socket whose protocol is named.
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    # On Windows, SO_REUSEADDR would let another program take over the port, and with it the token.
    listener.setsockopt(socket.SOL_SOCKET, getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR), 1)
    try:
        listener.bind(("127.0.0.1", port))
        listener.listen()
    except OSError as error:
        sys.exit(f"Error: Cannot listen on port {port}: {error.strerror}. Use --port 0 for a free one.")
    return listener


def _serve(listener: socket.socket, supervisor: Supervisor, arguments: argparse.Namespace) -> None:
    def leave(*signal_and_frame: object) -> None:
        server.should_exit = True

    token, port = secrets.token_urlsafe(32), listener.getsockname()[1]
    server = uvicorn.Server(
        uvicorn.Config(
            Guard(create_app(supervisor, leave), token, port),
            log_config=None,
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
    )
    # uvicorn raises a signal again once it has stopped, and the default action would skip our cleaning up.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), leave)
    if arguments.exit_with_stdin:
        parent_watch.when_stdin_closes(leave)
    if arguments.parent_pid:
        parent_watch.when_process_ends(arguments.parent_pid, leave)
    print(json.dumps({"url": f"http://127.0.0.1:{port}", "token": token, "protocol": PROTOCOL}), flush=True)
    server.run([listener])


def main() -> None:
    arguments = _arguments()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    os.environ.setdefault("HF_HUB_DISABLE_PROGRESS_BARS", "1")
    try:
        with (
            _listen(arguments.port) as listener,
            scratch_folder() as scratch,
            closing(Supervisor(scratch, arguments.idle_seconds, arguments.debug)) as supervisor,
        ):
            _serve(listener, supervisor, arguments)
    except OSError as error:
        sys.exit(f"Error: The server cannot run: {error}. Check that the temporary folder can be written.")
