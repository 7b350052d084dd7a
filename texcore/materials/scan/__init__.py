"""Measuring a surface from several photos, each lit from another side: uncalibrated near-light photometric stereo.

`measure` runs the steps. `matching` and `alignment` bring the photos into register, and `screening` leaves out the bad
ones. `evidence` sums up what they show of the light, and `lamps` fits lamps to that. `calibration`, `adjustment` and
`gloss` refine the scene on a small copy, `convexity` settles which way is up, and `reflectance` solves each pixel.
"""
