"""The backend as the add-on sees it: started when needed, restarted when lost, and asked to run one job at a time."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .client import Client
from .errors import AddonError, Cancelled
from .launcher import Launch, Server
from .steps import Activity, Steps, Timeout, finish, notes_in, pause

Json = dict[str, Any]
OnLive = Callable[[dict[str, Path]], Steps[None]]
TRAINING = "Training"
_EAGER_SECONDS = 4
"""For this long a job is asked about more often, since the user is waiting for it."""


class Backend:
    def __init__(self) -> None:
        self.server: Server | None = None
        self.status: Json = {}
        self.device = ""
        self._leaving: list[Server] = []

    def connect(self, launch: Launch, activity: Activity | None = None) -> Steps[Client]:
        """Several callers may wait here at once. They share one server."""
        while True:
            if self.server and (self.server.launch != launch or (self.server.client and not self.server.is_alive())):
                self.close()
            self.server = self.server or Server(launch)
            try:
                if client := self.server.greet():
                    return client
            except AddonError:
                self.close(force=True)
                raise
            if activity:
                activity.show("Starting the backend")
                activity.check()
            yield None

    def call(self, client: Client, method: str, route: str, body: Json | None = None) -> Steps[Any]:
        try:
            answer = yield from client.call(method, route, body)
        except AddonError as error:
            if error.code == "lost" and self.server and self.server.client is client:
                self.close(force=True)
            raise
        if route in ("/status", "/worker/start"):
            self.status, self.device = answer, answer["device"] or self.device
        return answer

    def run(self, launch: Launch, request: Json, activity: Activity, on_live: OnLive | None = None) -> Steps[Json]:
        """Run a job to its result. If this is abandoned or fails, the job is cancelled."""
        client = yield from self.connect(launch, activity)
        activity.show("Starting")
        try:
            job = yield from self.call(client, "POST", "/jobs", request)
        except GeneratorExit:
            self.close()  # The job may exist, under an id that we never learnt.
            raise
        route = f"/jobs/{job['id']}"
        try:
            job = yield from self._follow(client, route, activity, on_live)
        except BaseException:
            with suppress(AddonError, TimeoutError):
                finish(client.call("POST", f"{route}/cancel"), 0.03)
            raise
        finally:
            activity.can_stop = False
        with suppress(AddonError):
            yield from self.call(client, "GET", "/status")  # The device is known once a worker has run.
        if job["state"] == "cancelled":
            raise Cancelled
        if job["state"] == "failed":
            raise AddonError(job["error"]["message"], job["error"]["code"])
        return job["result"]

    def _follow(self, client: Client, route: str, activity: Activity, on_live: OnLive | None) -> Steps[Json]:
        asked: set[str] = set()
        shown, eager = None, Timeout(_EAGER_SECONDS)
        while True:
            for wish, wanted in (("stop", activity.stop), ("cancel", activity.cancel)):
                if wanted and wish not in asked:
                    asked.add(wish)
                    yield from self.call(client, "POST", f"{route}/{wish}")
            job = yield from self.call(client, "GET", route)
            for note in notes_in(job):
                activity.note(note)
            if job["state"] not in ("queued", "running"):
                return job
            activity.show(job["stage"] or "Starting", job["fraction"] or 0.0, job["seconds_left"])
            activity.preview = job["preview"]
            activity.can_stop = activity.can_stop or job["stage"] == TRAINING
            if on_live and job["live"] and job["live"] != shown:
                shown = job["live"]
                # The server deletes old provisional maps. If Blender was too busy to fetch these, newer ones follow.
                with suppress(FileNotFoundError):
                    yield from on_live({name: Path(path) for name, path in shown.items()})
            yield from pause(0.1 if eager.is_over() else 0.02)

    def free_gpu(self, seconds: float) -> None:
        """Stop an idle worker that holds GPU memory. Blocks, for at most `seconds`."""
        server = self.server
        if server and server.client and not self.device.startswith("CPU"):
            with suppress(AddonError, TimeoutError):
                finish(server.client.call("POST", "/worker/release"), seconds)

    def close(self, force: bool = False) -> None:
        self._leaving = [server for server in self._leaving if server.is_alive()]
        if self.server:
            self.server.close(force)
            self._leaving.append(self.server)
        self.server, self.status = None, {}

    def close_and_wait(self) -> Steps[None]:
        """Windows cannot replace the files of a running backend."""
        self.close()
        for _ in range(100):
            if any(server.is_alive() for server in self._leaving):
                yield from pause(0.1)
        for server in self._leaving:
            server.close(force=True)
