"""Publishing a material to an asset library: a .blend of its own, a catalogue, a preview, and copies of its files."""

import json
import os
import shutil
import uuid
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import bpy

from .. import images, places
from ..core.errors import AddonError
from ..core.files import copy_file, new_folder, numbered, replacing, safe_name, write_bytes
from ..core.steps import MORE, Activity, Steps
from . import own_settings, preview, remembering, shading
from .delivery import Delivery

CATALOGUES = "blender_assets.cats.txt"
FOLDER = "Texcore"


def catalogue_id(library: Path, wanted: str) -> str:
    """That of the catalogue with this path, which is added to the library's list if need be."""
    parts = (" ".join(part.replace(":", "-").split()) for part in wanted.replace("\\", "/").split("/"))
    name, listing = "/".join(filter(None, parts)) or FOLDER, library / CATALOGUES
    text = listing.read_bytes() if listing.exists() else b"VERSION 1\n\n"
    for line in text.decode(errors="replace").splitlines():
        if not line.startswith("#") and line.strip().split(":")[1:2] == [name]:
            return line.strip().partition(":")[0]
    made = str(uuid.uuid4())
    write_bytes(listing, text.rstrip(b"\r\n") + f"\n{made}:{name}:{name.replace('/', '-')[:60]}\n".encode())
    return made


def _copy(source: Path, target: Path) -> Steps[None]:
    """A file or a folder. A map that is gone from the disk may still be packed in this file."""
    image = images.find(source)
    if source.is_dir():
        for path in (path for path in sorted(source.iterdir()) if not path.name.startswith(".")):
            yield from _copy(path, target / path.name)
    elif image and image.packed_file:
        write_bytes(target, image.packed_file.data)
    else:
        yield from copy_file(places.existing(str(source), "the variant"), target)


def _variant_files(record: Any) -> set[Path]:
    """Of the variant in use, the favourites and the tiles of No Repeat."""
    kept = [one for index, one in enumerate(record.variants) if index == record.active or one.favourite]
    paths = set()
    for variant in (*kept, *(record.tiles if record.no_repeat else ())):
        paths |= {*variant.paths().values(), *(variant.paths(layers=True).values() if variant.layers else ())}
        paths.add(images.path_of(variant.thumbnail))
    return paths


def _places(paths: set[Path], folder: Path) -> dict[Path, Path]:
    """A variant finds its maps from its thumbnail, so the files of one job keep their places relative to each other."""
    jobs = sorted({path.parent.parent for path in paths})
    return {
        path: folder / f"maps_{jobs.index(path.parent.parent) + 1}" / path.parent.name / path.name for path in paths
    }


def _editing_files(delivery: Delivery) -> dict[str, Path]:
    """What new tiles are made from, as far as it is at hand."""
    model = places.library().path(delivery.model) if places.library().has(delivery.model) else delivery.bundled_model
    found = {"model": model, "source": delivery.source, "mix": delivery.mix}
    found |= {mask: Path(delivery.photo[mask]) for mask in ("ignore", "include") if delivery.photo.get(mask)}
    return {name: path for name, path in found.items() if path and os.path.exists(path)}  # noqa: PTH110


class _Copies:
    """Of the material and all that it refers to. They are removed again once they are written."""

    def __init__(self, stack: ExitStack, moved: dict[Path, Path]) -> None:
        self._stack, self._moved = stack, moved
        self._made: dict[Any, Any] = {}

    def of(self, block: Any, collection: Any) -> Any:
        """It has the original's name for as long as it lives."""
        if block not in self._made:
            name, copy = block.name, block.copy()
            if not block.library:
                self._stack.callback(setattr, block, "name", name)
                block.name = f"{name[:50]} original"
            self._stack.callback(collection.remove, copy)
            copy.name, self._made[block] = name, copy
        return self._made[block]

    def image(self, image: bpy.types.Image | None) -> bpy.types.Image | None:
        if image is None or image in self._made:
            return self._made.get(image)
        if (place := self._moved.get(images.path_of(image))) is None:
            return image
        copy = self.of(image, bpy.data.images)
        if copy.packed_file:
            copy.unpack(method="REMOVE")
        copy.filepath_raw, copy[images.OURS] = str(place), True
        return copy

    def repoint(self, tree: bpy.types.NodeTree) -> None:
        for node in tree.nodes:
            if node.type == "TEX_IMAGE":
                node.image = self.image(node.image)
            elif node.type == "GROUP" and node.node_tree and _images_in(node.node_tree):
                is_new = node.node_tree not in self._made
                node.node_tree = self.of(node.node_tree, bpy.data.node_groups)
                if is_new:
                    self.repoint(node.node_tree)


def _images_in(tree: bpy.types.NodeTree) -> set[bpy.types.Image]:
    found = {node.image for node in tree.nodes if node.type == "TEX_IMAGE" and node.image}
    return found.union(*(_images_in(node.node_tree) for node in tree.nodes if node.type == "GROUP" and node.node_tree))


def _write(
    material: bpy.types.Material, blend: Path, moved: dict[Path, Path], bundle: dict[str, Path], tags: Any
) -> None:
    with ExitStack() as stack:
        copies = _Copies(stack, moved)
        copy = copies.of(material, bpy.data.materials)
        record = copy.texcore
        record.prune(lambda index, variant: variant.favourite)
        if not record.no_repeat:
            record.tiles.clear()
        copies.repoint(copy.node_tree)
        for variant in (*record.variants, *record.tiles):
            variant.thumbnail = copies.image(variant.thumbnail)
        # Blender keeps an image's path right wherever the asset goes, so the other files are found from one.
        record.anchor = record.current.thumbnail
        start = images.path_of(record.anchor).parent
        record.bundle = json.dumps(
            {name: Path(os.path.relpath(path, start)).as_posix() for name, path in bundle.items()}
        )
        record.model = record.source = record.mix = record.published = ""
        copy.asset_mark()
        tags(copy.asset_data)
        preview.paint(copy, record.current.paths())
        with replacing(blend) as partial:
            bpy.data.libraries.write(str(partial), {copy}, path_remap="RELATIVE_ALL", fake_user=True, compress=True)


def _blend_for(material: bpy.types.Material, library: Path) -> Path:
    """Publishing a material again replaces its asset. Another material of the same name gets a file of its own."""
    paths = (library / FOLDER / name / f"{name}.blend" for name in numbered(safe_name(material.name)))
    return next(path for path in paths if str(path) == material.texcore.published or not path.exists())


def publish(
    activity: Activity, scene: bpy.types.Scene, material: bpy.types.Material, library: Path, catalogue: str
) -> Steps[str]:
    """Each time, the files go into a new folder, since projects that took the asset earlier still use the old ones."""
    record, name = material.texcore, material.name
    if record.current.seed < 0 or shading.group_node(material) is None:
        raise AddonError(f"{name} is unfinished, or has lost its node group. Press Generate, or make it again.")
    own_settings.adopt(material, scene)
    delivery, blend = Delivery.to_material(activity, material), _blend_for(material, library)
    folder = new_folder(blend.parent, "files")
    try:
        (folder / places.MARK).touch()
        moved = _places(_variant_files(record), folder)
        for number, image in enumerate(sorted(_images_in(material.node_tree), key=lambda image: image.name)):
            if image.is_dirty and not image.packed_file:
                raise AddonError(f"{image.name} has changes that are not saved. Save or pack it first.")
            if image.source == "FILE" and not image.packed_file:
                moved.setdefault(images.path_of(image), folder / f"image_{number + 1}" / images.path_of(image).name)
            elif image.source in ("TILED", "SEQUENCE", "MOVIE") and not image.packed_file:
                activity.note(f"{image.name} is not copied: the asset finds it where it is now.", "warning")
        editing = _editing_files(delivery)
        bundle = {kind: folder / kind / path.name for kind, path in editing.items()}
        files = [*moved.items(), *((editing[kind], path) for kind, path in bundle.items())]
        for number, (source, target) in enumerate(files):
            activity.show("Copying", number / len(files))
            activity.check()
            yield from _copy(source, target)
        if (material := delivery.material()) is None or not _variant_files(material.texcore) <= set(moved):
            raise AddonError(f"{name} was changed or deleted while it was being published. Publish it again.")

        def describe(asset: Any) -> None:
            asset.catalog_id = catalogue_id(library, catalogue)
            asset.description = (
                asset.description or f"A seamless material. One tile is {material.texcore.tile_size:.3g} m wide"
            )
            asset.tags.new("Texcore", skip_if_exists=True)

        _write(material, blend, moved, bundle, describe)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    material.texcore.published = str(blend)
    remembering.store()
    if not bundle:
        activity.note(
            "Neither its photo nor its trained texture is at hand, so the asset cannot make new variants.", "warning"
        )
    elif material.texcore.mapping == "UV":
        activity.note("It follows UVs. Without the add-on, its size is right only on UVs of this object's scale.")
    yield MORE
    return f"Published {name} to {blend}."
