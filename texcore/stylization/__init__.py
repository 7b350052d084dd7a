"""From a style and a render's passes to painted frames.

`shot` loops over the frames. `frame` reads one, `motion` follows it from the one before, and `painter` hands it to a
brush: `strokes`, `keyframes` or `network`. The first two are built on `patch_search`. `frame.compose` blends the paint.
"""
