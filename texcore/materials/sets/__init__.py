"""Reading what an artist gives as a material: a picture, a folder or a zip.

`entries` lists the files, `names` reads their names, `grouping` gathers them into materials and `choosing` picks one.
`channels` checks each file's name against its pixels, and `reading` puts the maps together.
"""
