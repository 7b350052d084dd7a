"""The material files that tie a preset's pictures together, for the engines that have an open format for that."""

import base64
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

_FLOAT, _VERTICES, _TRIANGLE_STRIP = 5126, 34962, 5


def _square(aspect: float) -> dict[str, Any]:
    """The parts of a glTF that make a rectangle, one metre high and facing +Z."""
    x, y = np.array([[-1, 1, -1, 1], [-1, -1, 1, 1]]) / 2
    columns = {
        "POSITION": [x * aspect, y, 0 * x],
        "NORMAL": [0 * x, 0 * x, 0 * x + 1],
        "TANGENT": [0 * x + 1, 0 * x, 0 * x, 0 * x + 1],
        "TEXCOORD_0": [x + 0.5, 0.5 - y],
    }
    data, views, accessors = b"", [], []
    for index, array in enumerate(np.stack(each, 1).astype("<f4") for each in columns.values()):
        views.append({"buffer": 0, "byteOffset": len(data), "byteLength": array.nbytes, "target": _VERTICES})
        shape = {"count": 4, "type": f"VEC{array.shape[1]}", "min": array.min(0).tolist(), "max": array.max(0).tolist()}
        accessors.append({"bufferView": index, "componentType": _FLOAT, **shape})
        data += array.tobytes()
    attributes = {name: index for index, name in enumerate(columns)}
    uri = f"data:application/octet-stream;base64,{base64.b64encode(data).decode()}"
    return {
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": attributes, "material": 0, "mode": _TRIANGLE_STRIP}]}],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": len(data), "uri": uri}],
    }


def _gltf(name: str, maps: dict[str, Path], size: tuple[int, int]) -> str:
    pictures = list(dict.fromkeys(path for role, path in maps.items() if role != "height"))
    texture = {role: {"index": pictures.index(path)} for role, path in maps.items() if path in pictures}
    surface: dict[str, Any] = {"baseColorTexture": texture["basecolor"], "metallicFactor": 0}
    if packed := texture.get("roughness") or texture.get("metallic") or texture.get("ao"):
        surface |= {"metallicRoughnessTexture": packed, "metallicFactor": 1}
    material = {"name": name, "pbrMetallicRoughness": surface}
    slots = {"normal": "normalTexture", "ao": "occlusionTexture"}
    material |= {slot: texture[role] for role, slot in slots.items() if role in texture}
    document = {
        "asset": {"version": "2.0", "generator": "texcore"},
        "materials": [material | ({"alphaMode": "BLEND", "doubleSided": True} if "opacity" in maps else {})],
        "textures": [{"source": index} for index in range(len(pictures))],
        "images": [{"uri": quote(path.name)} for path in pictures],
    }
    return json.dumps(document | _square(size[0] / size[1]), indent=1)


def _godot(name: str, maps: dict[str, Path], size: tuple[int, int]) -> str:
    """Godot 4's ORMMaterial3D. The height is linked but off, since parallax is costly and needs a depth."""
    slots = {"basecolor": "albedo", "normal": "normal", "height": "heightmap"}
    slots |= dict.fromkeys(("roughness", "metallic", "ao"), "orm")
    textures = {slots[role]: json.dumps(path.name, ensure_ascii=False) for role, path in maps.items() if role in slots}
    switches = {"normal": "normal_enabled = true", "ao": "ao_enabled = true", "opacity": "transparency = 4"}
    lines = [
        f'[gd_resource type="ORMMaterial3D" load_steps={len(textures) + 1} format=3]\n',
        *(f'[ext_resource type="Texture2D" path={path} id="{slot}"]' for slot, path in textures.items()),
        f"\n[resource]\nresource_name = {json.dumps(name, ensure_ascii=False)}",
        *(line for role, line in switches.items() if role in maps),
        *(f'{slot}_texture = ExtResource("{slot}")' for slot in textures),
    ]
    return "\n".join(lines) + "\n"


ENGINE_FILES = {"gltf": (".gltf", _gltf), "godot": (".tres", _godot)}
"""A preset that has such a file -> its suffix, and the function that gives its text."""
_GODOT_LINE = re.compile(
    r'\[gd_resource type="ORMMaterial3D" load_steps=\d format=3]|\[ext_resource type="Texture2D" path=".*" id="[a-z]+"]'
    r"|\[resource]|resource_name = .*|(normal|ao)_enabled = true|transparency = 4|[a-z]+_texture = ExtResource.*|"
)


def is_own_engine_file(path: Path) -> bool:
    """Whether the file is laid out as it is written here. An engine or an exporter that saves it lays it out anew."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".tres":
            return bool(text) and all(map(_GODOT_LINE.fullmatch, text.splitlines()))
        document = json.loads(text)
        return document["asset"]["generator"] == "texcore" and json.dumps(document, indent=1) == text
    return False
