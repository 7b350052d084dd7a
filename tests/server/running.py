"""A real server process, and a client for it."""

import json
import os
import subprocess
import sys

import httpx
import psutil

from tests.processes import PATIENCE, kill_tree, until

FINAL = ("done", "failed", "cancelled")


class Server:
    def __init__(self, folder, *arguments, env=None):
        self.temporary, self.log = folder / "temporary", folder / "server.log"
        self.temporary.mkdir(exist_ok=True)
        env = os.environ | {"TMPDIR": str(self.temporary), "TEXCORE_CHECKPOINT_SECONDS": "0"} | (env or {})
        command = [sys.executable, "-m", "texcore_server", "--port", "0", "--exit-with-stdin", *map(str, arguments)]
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, env=env)
        line = self.process.stdout.readline()
        assert line, self.log.read_text()
        self.hello = json.loads(line)
        self.http = self.client()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.http.close()
        with self.process:
            if self.process.poll() is None:
                kill_tree(self.process.pid)

    def client(self, token=True):
        headers = {"Authorization": f"Bearer {self.hello['token']}"} if token else {}
        return httpx.Client(base_url=self.hello["url"], headers=headers, trust_env=False, timeout=PATIENCE)

    def get(self, route):
        return self.http.get(route).raise_for_status().json()

    def post(self, route):
        return self.http.post(route).raise_for_status().json()

    def submit(self, task, **values):
        answer = self.http.post("/jobs", content=json.dumps({"task": task, **values}, default=str))
        assert answer.status_code == 201, answer.text
        return f"/jobs/{answer.json()['id']}"

    def when(self, route, condition):
        """The job, once `condition` holds. It must not end before that."""

        def check():
            job = self.get(route)
            assert condition(job) or job["state"] not in FINAL, job
            return condition(job) and job

        return until(check)

    def ended(self, route):
        return self.when(route, lambda job: job["state"] in FINAL)

    def worker(self):
        return until(lambda: psutil.Process(self.process.pid).children(recursive=True))[-1]

    def scratch_folders(self):
        return list(self.temporary.glob("texcore-server-*"))
