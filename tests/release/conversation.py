"""Every route of a real server, and the commands that answer in JSON, as a client of the release used them."""

import contextlib
import io
import json
import os

from PIL import Image
from skimage import data

from tests.release.offer import find, shape
from tests.server.running import Server


def _jobs(photo, folder):
    model, style = folder / "m.safetensors", folder / "s.safetensors"
    mix = {"mix": folder / "tile.png", "mix_layers": True, "size": 32, "draft": True, "variation": "scatter"}
    return {
        "train": {"source": photo, "output": model, "steps": 1},
        "material": {"source": model, "output": folder / "out", "size": 32, "seeds": "1-2", "detail": False},
        "generate": {"source": model, "output": folder / "tile.png", "size": [32, 32], "detail": False},
        "train-style": {"source": photo, "output": style, "steps": 1, "style_size": 64},
        "stylize": {"style": style, "source": photo, "output": folder / "painted.png", "stroke_size": 8},
        "optimize": {"source": photo, "output": folder / "optimised.png", "steps": 1, "size": 32},
        "maps": {"source": photo, "output": folder / "maps"},
        "export": {"source": folder / "maps", "output": folder / "exported", "preset": "unreal"},
        "material as a mix": {"source": photo, "output": folder / "mix", **mix},
        "inspect": {"source": photo},
    }


def _photo(folder):
    (folder / "photos").mkdir()
    Image.fromarray(data.gravel()[:64, :64]).save(folder / "photos" / "gravel.png")
    return folder / "photos" / "gravel.png"


def with_server(folder):
    """What was asked -> the status and the shape of the answer."""
    photo, heard = _photo(folder), {}

    def ask(label, method, route, client=None, **options):
        answer = (client or server.http).request(method, route, **options)
        body = answer.json()
        code = body["error"]["code"] if answer.is_error else None
        heard[label] = {"status": answer.status_code, "code": code, "body": shape(body)}
        return body

    with Server(folder, "--idle-seconds", 0, "--debug", "--parent-pid", os.getpid()) as server:
        heard["first line"] = shape(server.hello) | {"protocol": server.hello["protocol"]}
        ask("status", "GET", "/status", headers={"X-Texcore-Protocol": "1"})
        heard["ready styles"] = {style["name"]: True for style in ask("styles", "GET", "/styles")}
        with server.client(token=False) as stranger:
            ask("no token", "GET", "/status", stranger)
        ask("another protocol", "GET", "/status", headers={"X-Texcore-Protocol": "0"})
        ask("a foreign origin", "GET", "/status", headers={"Origin": "http://example.invalid"})
        ask("no such job", "GET", "/jobs/none")
        ask("no such task", "POST", "/jobs", json={"task": "none"})
        ask("too large", "POST", "/jobs", content=b" " * (2**20 + 1))
        ask("start", "POST", "/worker/start")
        for task, values in _jobs(photo, folder).items():
            job = server.submit(task.split()[0], **values)
            server.ended(job)
            result = ask(f"result of {task}", "GET", f"{job}/result")
            heard[f"result of {task}"]["body"]["notes"] = shape(result["notes"][:0])
        ask("jobs", "GET", "/jobs")
        heard["jobs"]["body"]["item"] = dict.fromkeys(heard["jobs"]["body"]["item"], True)
        for label, method, route in (("job", "GET", ""), ("stop", "POST", "/stop"), ("cancel", "POST", "/cancel")):
            heard[f"state after {label}"] = ask(label, method, job + route)["state"]
        ask("no preview", "GET", f"{job}/preview")
        failed = server.submit("inspect", source=folder / "none.png")
        heard["failed job"] = shape(server.ended(failed))
        ask("result of a failed job", "GET", f"{failed}/result")
        ask("release", "POST", "/worker/release")
        ask("shutdown", "POST", "/shutdown")
    return heard


def with_commands(folder):
    """What was typed -> the exit status and the shape of the JSON."""
    photo, heard = _photo(folder), {}
    (folder / "file").touch()
    (photo.parent / "broken.png").write_bytes(b"no picture")
    small = ["--size", "32", "--steps", "1", "--no-detail"]
    lines = {
        "styles": ["styles"],
        "inspect": ["inspect", photo],
        "a missing file": ["inspect", folder / "none.png"],
        "a wrong value": ["material", photo, "-o", folder, "--size", "1"],
        "no model": ["generate", photo, "-o", folder / "tile.png"],
        "nowhere to write": ["material", photo, "-o", folder / "file" / "out", "--draft"],
        "no such device": ["doctor", "--device", "cuda:99"],
        "a batch with a failure": ["batch", photo.parent, "-o", folder / "out", *small],
    }
    for label, line in lines.items():
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            status = find("texcore.cli.main:invoke")(
                [*map(str, line), "--json", "--quiet"][: -1 if label == "styles" else None]
            )
        answer = json.loads(printed.getvalue())
        code = answer["error"]["code"] if "error" in answer else None
        heard[label] = {"status": status, "code": code, "body": shape(answer)}
    return heard
