"""From the backend's maps to a material on an object."""
