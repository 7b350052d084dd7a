from texcore.materials.sets.sources import is_map_set

__all__ = ["is_map_set"]
