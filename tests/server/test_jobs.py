import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
from PIL import Image

from tests.materials.scan.shoots import SIDE, photographed
from tests.processes import until
from tests.server.running import FINAL
from texcore.networks.model_info import read_info
from texcore.progress import TRAINING


def test_a_live_material_shows_its_progress_and_stop_finishes_it(server, gravel_photo, tmp_path):
    route = server.submit(
        "material", source=gravel_photo, output=tmp_path, seconds=600, size=64, live=True, name="../up"
    )
    job = server.when(route, lambda job: job["preview"] and job["live"] and job["stage"] == TRAINING)
    assert job["state"] == "running" and 0 < job["fraction"] < 1 and job["seconds_left"] > 0
    assert Path(job["live"]["basecolor"]).exists()
    assert Image.open(io.BytesIO(server.http.get(f"{route}/preview").content)).format == "PNG"
    assert server.http.get(f"{route}/result").json()["error"]["code"] == "not_done"
    assert server.get("/status")["worker"] == "busy"
    assert server.post("/worker/release") == {"released": False}

    server.post(f"{route}/stop")
    job = server.ended(route)
    assert job["state"] == "done" and job["result"] == server.get(f"{route}/result")
    colour = Path(job["result"]["variants"][0]["maps"]["basecolor"])
    assert Image.open(colour).size == (64, 64) and colour.resolve().is_relative_to(tmp_path)
    assert server.post(f"{route}/cancel")["state"] == "done"


def test_cancel_keeps_the_model_and_the_warm_worker(server, gravel_photo, tmp_path):
    route = server.submit("train", source=gravel_photo, output=tmp_path / "m.safetensors", seconds=600)
    waiting = server.submit("inspect", source=gravel_photo)
    server.when(route, lambda job: job["stage"] == TRAINING and job["fraction"])
    worker = server.worker()
    assert server.get("/status")["queued"] == 1
    assert server.post(f"{waiting}/cancel")["state"] == "cancelled"
    server.post(f"{route}/cancel")
    assert server.ended(route)["state"] == "cancelled"
    assert read_info(tmp_path / "m.safetensors").steps >= 1
    assert server.ended(server.submit("inspect", source=tmp_path / "m.safetensors"))["state"] == "done"
    assert server.worker() == worker


def test_bad_input_fails_its_job_with_one_line(server, gravel_photo, tmp_path):
    cut = tmp_path / "cut.png"
    cut.write_bytes(gravel_photo.read_bytes()[:500])
    route = server.submit("material", source=cut, output=tmp_path / "out", draft=True)
    job = server.ended(route)
    assert job["state"] == "failed" and job["error"]["code"] == "input" and "cut.png" in job["error"]["message"]
    assert server.http.get(f"{route}/result").json() == {"error": job["error"]}


def test_a_scan_gives_its_maps_and_its_lamps(server, tmp_path):
    photos = photographed(tmp_path / "slate", 4)
    result = server.ended(server.submit("scan", source=photos[0].parent, output=tmp_path / "out"))["result"]
    assert set(result["maps"]) == {"basecolor", "normal", "height", "roughness", "ao"}
    assert {Image.open(path).size for path in result["maps"].values()} == {(SIDE, SIDE)}
    assert [Path(lamp["photo"]) for lamp in result["lamps"]] == photos and result["depth"] > 0


def test_styles(server):
    assert {"name", "title", "credit", "path"} == set(server.get("/styles")[0])


def test_200_submissions_and_cancellations_each_end_once_with_flat_memory(server, gravel_photo):
    def client(number):
        """Returns every state that this client saw of each of its jobs."""
        seen = {}
        with server.client() as http:
            for turn in range(50):
                job = http.post("/jobs", json={"task": "inspect", "source": str(gravel_photo)}).json()
                route = f"/jobs/{job['id']}"
                seen[route] = [job["state"]]
                for _ in range((turn + number) % 3):
                    seen[route].append(http.post(f"{route}/cancel").json()["state"])
            for route, states in seen.items():
                until(
                    lambda route=route, states=states: (
                        states.append(http.get(route).json()["state"]) or states[-1] in FINAL
                    )
                )
                states.append(http.post(f"{route}/cancel").json()["state"])
        return seen

    def storm():
        with ThreadPoolExecutor(4) as pool:
            seen = {route: states for each in pool.map(client, range(4)) for route, states in each.items()}
        listed = {f"/jobs/{job['id']}": job["state"] for job in server.get("/jobs")}
        assert len(seen) == 200
        for route, states in seen.items():
            first = next(index for index, state in enumerate(states) if state in FINAL)
            assert set(states[first:]) == {listed[route]}
        assert {listed[route] for route in seen} == {"done", "cancelled"}
        return [process.memory_info().rss for process in (psutil.Process(server.process.pid), server.worker())]

    before, after = storm(), storm()
    assert all(now - then < 10e6 for then, now in zip(before, after, strict=True))
    assert server.get("/status")["queued"] == 0


def test_the_token_is_in_no_command_line_environment_or_log(server, gravel_photo):
    server.ended(server.submit("inspect", source=gravel_photo))
    for process in (psutil.Process(server.process.pid), server.worker()):
        assert server.hello["token"] not in repr((process.cmdline(), process.environ()))
    assert "inspect" in server.log.read_text() and server.hello["token"] not in server.log.read_text()


def test_the_server_imports_nothing_heavy():
    script = "import sys, texcore_server.main; assert not {'torch', 'scipy', 'numba'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_job_and_its_result_give_the_kind_of_each_note(server, gravel_photo, tmp_path):
    Image.open(gravel_photo).save(tmp_path / "wall.jpg", icc_profile=b"damaged" * 40)
    job = server.ended(server.submit("inspect", source=tmp_path / "wall.jpg"))
    assert job["note_kinds"] == job["result"]["note_kinds"] == ["warning"]
    assert job["notes"] == job["result"]["notes"] and "Ignored the colour profile" in job["notes"][0]
