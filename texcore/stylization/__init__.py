"""From a style and a render's passes to painted frames."""
