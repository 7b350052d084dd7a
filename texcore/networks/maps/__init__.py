"""The networks that read a surface from one picture. docs/internals/maps.md describes them."""
