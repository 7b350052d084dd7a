"""Write a release's fixtures. Run it once, with that release's own Python, from any other folder:

    RELEASE/.venv/bin/python tests/release/record.py RELEASE_ZIP BLENDER_PYTHON

The pictures are scikit-image's CC0 gravel and coffee. A new release gets a new folder: none is ever written again.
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

sys.path.append(str(Path(__file__).parents[2]))  # After texcore, which must be the release's.

from tests.addon.blender import variables
from tests.release import conversation, offer
from tests.release.offer import RELEASE, find

CALLABLES = ("texcore:load", "texcore.jobs.run:run", "texcore.jobs.requests:parse_request", "texcore.progress:Monitor")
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
    foreign = ("Path", "Annotated", "Any", "Literal", "AfterValidator", "Field", "BaseModel")
    names = [*CALLABLES, "texcore:__version__", "texcore.errors:TexcoreError.code", "texcore.progress:Progress"]
    for module in ("texcore.jobs.requests", "texcore.jobs.results"):
        names += [f"{module}:{name}" for name in vars(sys.modules[module]) if name[0] != "_" and name not in foreign]
    names += [f"texcore.networks.mgan:Mgan{name}" for name in ("Generator.as_stylizer", "Stylizer.as_generator")]
    return names


def library(folder):
    """Trains the library's two models, and keeps what they draw."""
    run, parse = find("texcore.jobs.run:run"), find("texcore.jobs.requests:parse_request")
    photo = data.coffee()[::5, ::5]
    Image.fromarray(data.gravel()[:96, :96]).save(folder / "gravel.png")
    Image.fromarray(data.coffee()[::2, ::2]).save(folder / "coffee.png")
    paths = {name: RELEASE / "library" / f"{name}.safetensors" for name in ("gravel", "coffee")}
    run(parse({"task": "train", "source": folder / "gravel.png", "output": paths["gravel"], "steps": 20}))
    training = {"source": folder / "coffee.png", "output": paths["coffee"], "steps": 40, "style_size": 128}
    run(parse({"task": "train-style", **training}))
    texture, style = (texcore.load(path, "cpu") for path in paths.values())
    drawn = {"painted": style.stylize(photo, seed=3, stroke_size=4), "network": texture.generate(64, 64, 7, False)}
    np.savez_compressed(
        RELEASE / "drawn.npz", photo=photo, **{k: np.rint(v * 255).astype("u1") for k, v in drawn.items()}
    )
    return {"generate": offer.arguments(texture.generate), "stylize": offer.arguments(style.stylize)}


def write(name, value):
    """One line for each entry of the first two levels."""

    def lines(value, depth):
        if depth == 0 or not isinstance(value, dict) or len(json.dumps(value)) < 100:
            return json.dumps(value, ensure_ascii=False)
        return "{\n" + ",\n".join(f"{json.dumps(key)}: {lines(item, depth - 1)}" for key, item in value.items()) + "\n}"

    (RELEASE / f"{name}.json").write_text(lines(value, 3) + "\n", encoding="utf-8")


def main(addon_zip, blender):
    (RELEASE / "library").mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(tempfile.mkdtemp(dir=scratch)) for _ in range(3)]
        methods = library(folders[0])
        results = {
            n: list(kind.model_fields)
            for n, kind in vars(sys.modules["texcore.jobs.results"]).items()
            if n != "BaseModel" and hasattr(kind, "model_fields")
        }
        signatures = {name: offer.arguments(find(name)) for name in (*CALLABLES, "texcore.progress:Progress")}
        write("python", {"names": python_names(), "arguments": signatures, "methods": methods, "results": results})
        write("requests", described := requests())
        write("flags", offer.commands())
        write("lines", command_lines(described))
        write("server", conversation.with_server(folders[1]))
        write("commands", conversation.with_commands(folders[2]))
        script = Path(__file__).with_name("inside") / "record_blend.py"
        paths = {"PYTHONPATH": str(Path(__file__).parents[1] / "addon" / "inside")}
        subprocess.run(
            [blender, script, folders[0]], env=variables(folders[0], addon_zip) | paths, cwd=folders[0], check=True
        )
    for name in ("blender", "settings"):
        write(name, offer.recorded(name))


if __name__ == "__main__":
    main(*sys.argv[1:])
