"""Write a release's fixtures. Run it once, with that release's own Python, from any other folder:

    RELEASE/.venv/bin/python tests/release/record.py VERSION RELEASE_ZIP BLENDER_PYTHON

The pictures are scikit-image's CC0 gravel and coffee. A new release gets a new folder: none is ever written again.
VERSION is given, since the code of release 0.2.0 calls itself 0.1.0.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data

import texcore

sys.path.insert(0, str(Path(__file__).parents[2]))  # After importing texcore, which must be the release's.

from tests.addon.blender import variables
from tests.release import conversation, offer
from tests.release.offer import find

CALLABLES = (
    *("texcore:load", "texcore.jobs.run:run", "texcore.jobs.requests:parse_request"),
    *("texcore.progress:Monitor", "texcore:Monitor.note", "texcore:Monitor.report", "texcore:Monitor.check"),
    *("texcore.progress:Progress", "texcore:Texture.generate", "texcore:Style.stylize"),
)
TYPED = ["2k", "64x32", "1-3,9", "relu1_1,relu2_1", "5,20", "0,0,99,0,99,99,0,99", "fit", "cpu", "mps", "cuda:1", "A=b"]
"""The spellings in the docs. Each setting is tried with all of them, and with its own limits and choices."""


def candidates(schema):
    found = [
        *schema.get("enum", []),
        *(schema[key] for key in ("const", "minimum", "maximum", "ge", "le") if key in schema),
    ]
    found += [choice.upper() for choice in schema.get("enum", []) if isinstance(choice, str)]
    found += [schema["exclusiveMinimum"] + 1e-3] if "exclusiveMinimum" in schema else []
    by_type = {"boolean": [True, False], "null": [None], "integer": [2], "number": [0.5], "object": [{"A": "b"}]}
    found += by_type.get(schema.get("type"), [])
    found += [[64, 32], ["A"], [1, 9], [[0, 0], [99, 0], [99, 99], [0, 99]]] if schema.get("type") == "array" else []
    return found + [value for part in schema.get("anyOf", []) for value in candidates(part)]


def requests():
    """Task -> its least request, all its defaults, and for each setting the values it took and what they became."""
    described = {}
    for task, kind in find("texcore.jobs.requests:REQUESTS").items():
        schema = kind.model_json_schema()
        least, taken = dict.fromkeys(schema.get("required", []), "."), {}
        for name, field in schema["properties"].items():
            taken[name] = []
            for value in [*candidates(field), *TYPED]:
                try:
                    became = kind(**least | {name: value}).model_dump(mode="json")[name]
                except ValueError:
                    continue
                is_any_text = became == value and name not in ("device", "scale") and value in TYPED[1:]
                taken[name] += [] if is_any_text or [value, became] in taken[name] else [[value, became]]
        described[task] = {"least": least, "defaults": kind(**least).model_dump(mode="json"), "taken": taken}
    return described


def command_lines(described):
    """Command -> its least line, and for each flag the words that it took and what they changed in the request."""
    lines = {}
    for task, flags in offer.commands().items():
        if task in described:
            least = [task, *("." for flag in flags if flag.isdigit()), *(["-o", "."] if "-o" in flags else [])]
            plain, lines[task] = offer.request_of(least), {"least": least, "taken": {}}
            for flag in (flag for flag in flags if flag.startswith("--")):
                pairs = described[task]["taken"].get(flag[2:].replace("-", "_"), [])
                words = [str(value) for value, _ in pairs if isinstance(value, str | int | float)] or ["A=b"]
                for rest in (
                    [[]] if flags[flag]["switch"] else [[word] for word in dict.fromkeys(words[:1] + words[-1:])]
                ):
                    if "refused" not in (made := offer.request_of([*least, flag, *rest])):
                        changed = {name: value for name, value in made.items() if value != plain[name]}
                        lines[task]["taken"][" ".join([flag, *rest])] = changed
    return lines


def python_names():
    names = [*CALLABLES, *(f"texcore:{name}" for name in texcore.__all__), "texcore.errors:TexcoreError.code"]
    names += [f"texcore:{kind.__name__}.checked" for kind in find("texcore.jobs.requests:REQUESTS").values()]
    for module in ("texcore.jobs.requests", "texcore.jobs.results"):
        own = [name for name, value in vars(sys.modules[module]).items() if getattr(value, "__module__", "") == module]
        names += [f"{module}:{name}" for name in own]
    return names


def library(release, folder):
    """Trains the library's two models, and keeps what they draw."""
    run, parse = find("texcore.jobs.run:run"), find("texcore.jobs.requests:parse_request")
    photo = data.coffee()[::5, ::5]
    Image.fromarray(data.gravel()[:96, :96]).save(folder / "gravel.png")
    Image.fromarray(data.coffee()[::2, ::2]).save(folder / "coffee.png")
    paths = {name: release / "library" / f"{name}.safetensors" for name in ("gravel", "coffee")}
    Image.fromarray((data.grass()[:96, :96, None] * (0.4, 0.8, 0.2)).astype("u1")).save(folder / "grass.png")
    run(parse({"task": "train", "source": folder / "gravel.png", "output": paths["gravel"], "steps": 20}))
    training = {"source": folder / "coffee.png", "output": paths["coffee"], "steps": 40, "style_size": 128}
    run(parse({"task": "train-style", **training}))
    texture, style = (texcore.load(path, "cpu") for path in paths.values())
    drawn = {"painted": style.stylize(photo, seed=3, stroke_size=4, marks="network")}
    drawn["network"] = texture.generate(64, 64, 7, False)
    np.savez_compressed(
        release / "drawn.npz", photo=photo, **{k: np.rint(v * 255).astype("u1") for k, v in drawn.items()}
    )
    return {"generate": offer.arguments(texture.generate), "stylize": offer.arguments(style.stylize)}


def write(release, name, value):
    """One line for each entry of the first two levels."""

    def lines(value, depth):
        if depth == 0 or not isinstance(value, dict) or len(json.dumps(value)) < 100:
            return json.dumps(value, ensure_ascii=False)
        return "{\n" + ",\n".join(f"{json.dumps(key)}: {lines(item, depth - 1)}" for key, item in value.items()) + "\n}"

    (release / f"{name}.json").write_text(lines(value, 3) + "\n", encoding="utf-8")


def main(version, addon_zip, blender):
    release = offer.folder_of(version)
    (release / "library").mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(tempfile.mkdtemp(dir=scratch)) for _ in range(3)]
        methods = library(release, folders[0])
        results = {
            n: list(kind.model_fields)
            for n, kind in vars(sys.modules["texcore.jobs.results"]).items()
            if n != "BaseModel" and hasattr(kind, "model_fields")
        }
        signatures = {name: offer.arguments(find(name)) for name in CALLABLES}
        errors = [name for name in texcore.__all__ if hasattr(getattr(texcore, name), "code")]
        write(release, "errors", {name: getattr(texcore, name).code for name in errors})
        write(
            release,
            "python",
            {"names": python_names(), "arguments": signatures, "methods": methods, "results": results},
        )
        write(release, "requests", described := requests())
        write(release, "flags", offer.commands())
        write(release, "lines", command_lines(described))
        write(release, "server", conversation.with_server(folders[1]))
        write(release, "commands", conversation.with_commands(folders[2]))
        script = Path(__file__).with_name("inside") / "record_blend.py"
        paths = {"PYTHONPATH": str(Path(__file__).parents[1] / "addon" / "inside")}
        subprocess.run(
            [blender, script, folders[0], release],
            env=variables(folders[0], addon_zip) | paths,
            cwd=folders[0],
            check=True,
        )
    for name in ("blender", "settings"):
        write(release, name, offer.recorded(version, name))


if __name__ == "__main__":
    main(*sys.argv[1:])
