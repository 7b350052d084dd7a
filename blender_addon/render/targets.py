"""The rows under Stylize > Objects, as the names that Cryptomatte will have for them.

Cryptomatte names what has a surface. A rig, an empty or an instancer stands for the objects that it shows, and all
instances of an object share that object's name. What cannot work is refused here, before anything is rendered.
"""

from collections import defaultdict

import bpy

from ..core.errors import AddonError
from ..overrides import animation_curves

_SURFACES = {"MESH", "CURVE", "SURFACE", "FONT", "META", "CURVES", "POINTCLOUD", "VOLUME", "GREASEPENCIL"}
_WHERE = "under Stylize > Objects"


def _names(objects: set[bpy.types.Object]) -> str:
    names = sorted(one.name for one in objects)
    return ", ".join(names[:5]) + (", …" if len(names) > 5 else "")


def _renders(one: bpy.types.Object) -> bool:
    return not one.hide_render or any(curve.data_path == "hide_render" for curve in animation_curves(one))


def _members(collection: bpy.types.Collection) -> set[bpy.types.Object]:
    """What an instance of `collection` renders, through nested collections and instances."""
    found = set() if collection.hide_render else {one for one in collection.objects if _renders(one)}
    inner = [one.instance_collection for one in found if one.instance_type == "COLLECTION" and one.instance_collection]
    return found.union(*map(_members, [] if collection.hide_render else [*collection.children, *inner]))


def _enabled(branch: bpy.types.LayerCollection) -> set[bpy.types.Object]:
    if branch.collection.hide_render:
        return set()
    own = set() if branch.exclude else {one for one in branch.collection.objects if _renders(one)}
    return own.union(*map(_enabled, branch.children))


class Rendered:
    """What a scene's view layers render."""

    def __init__(self, scene: bpy.types.Scene, layers: list[bpy.types.ViewLayer]) -> None:
        self.scene = scene
        self.placed: set[bpy.types.Object] = set().union(*(_enabled(layer.layer_collection) for layer in layers))
        backdrop = scene.background_set
        while backdrop:
            self.placed |= _members(backdrop.collection)
            backdrop = backdrop.background_set
        self.shown: dict[bpy.types.Object, set[bpy.types.Object]] = defaultdict(set)
        """For each placed object, those whose surfaces it shows: itself, and whatever it instances."""
        for one in self.placed:
            inside = _members(one.instance_collection) if one.instance_collection else set()
            self.shown[one] = {part for part in {one, *inside} if part.type in _SURFACES}
        # Only evaluating the scene tells what geometry nodes and particles instance.
        for layer in layers:
            layer.update()
            for instance in layer.depsgraph.object_instances if layer.depsgraph else ():
                if (
                    instance.is_instance
                    and instance.object.type in _SURFACES
                    and instance.parent.original in self.placed
                ):
                    part = instance.object.original
                    if instance.parent.instance_type != "COLLECTION" or _renders(part):
                        self.shown[instance.parent.original].add(part)
        self.surfaces: set[bpy.types.Object] = set().union(*self.shown.values())

    def _family(self, chosen: bpy.types.Object) -> set[bpy.types.Object]:
        """`chosen`, and the objects that it stands for if it has no surface of its own."""
        if chosen.type in _SURFACES and chosen.instance_type not in ("VERTS", "FACES"):
            return {chosen}
        deformed = (
            one
            for one in self.placed | self.surfaces
            if any(modifier.type == "ARMATURE" and modifier.object == chosen for modifier in one.modifiers)
        )
        return {chosen, *chosen.children_recursive, *deformed}

    def objects(self, names: list[str]) -> list[str]:
        """The Cryptomatte names of the objects `names`, which are all to be painted alike."""
        families = {name: self._family(self._object(name)) for name in names}
        everyone, found = set().union(*families.values()), set()
        for name, family in families.items():
            own = family & self.surfaces
            instanced = set().union(*(self.shown[one] for one in family & self.placed)) - own
            if not own and not instanced:
                raise AddonError(f"{name} {self._why_unseen(self._object(name))}, or remove its row {_WHERE}.")
            shared = instanced - everyone
            if others := {one for one in self.placed - everyone if self.shown[one] & shared}:
                shared &= set().union(*(self.shown[one] for one in others))
                raise AddonError(
                    f"{name} shows an instance of {_names(shared)}, and a render cannot tell that from the one in "
                    f"{_names(others)}. Add those {_WHERE} too, or use Object > Apply > Make Instances Real."
                )
            found |= own | instanced
        return sorted(one.name for one in found)

    def _object(self, name: str) -> bpy.types.Object:
        if name not in bpy.data.objects:
            raise AddonError(f"There is no {name} any more. Choose it again {_WHERE}.")
        return self.scene.objects.get(name) or bpy.data.objects[name]

    def _why_unseen(self, one: bpy.types.Object) -> str:
        if one.name not in self.scene.objects:
            return "is not in this scene. Link it here"
        if one in self.placed:
            return "has no surface to paint, and holds no rendered object that has. Choose a mesh"
        if one.hide_render:
            return "is disabled in renders. Enable it in the Outliner"
        return "is in a collection that is excluded or disabled in renders. Enable that in the Outliner"

    def material(self, name: str) -> str:
        if (material := bpy.data.materials.get(name)) is None:
            raise AddonError(f"There is no {name} any more. Choose it again {_WHERE}.")
        in_slot = any(slot.material == material for one in self.surfaces for slot in one.material_slots)
        # Geometry nodes can set it from a node or a modifier's input, and a view layer can override all others with it.
        elsewhere = any(
            isinstance(user, bpy.types.NodeTree | bpy.types.Scene)
            or (user in self.surfaces and any(modifier.type == "NODES" for modifier in user.modifiers))
            for user in (() if in_slot else bpy.data.user_map(subset=[material])[material])
        )
        if not in_slot and not elsewhere:
            raise AddonError(f"No rendered object has the material {name}. Assign it, or remove its row {_WHERE}.")
        return name
