"""From a scene to render passes, and from painted frames back into Blender."""
