"""From an example to seamless tiles. `tiler` chooses one of the routes in `remix`, `scatter` and `invent`."""
