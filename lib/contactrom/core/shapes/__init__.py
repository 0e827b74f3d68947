"""Shape parameters: how the nodes of a mesh move when a `Morph` moves one of its boundaries.

Each node moves on a straight line, x = x0 + sum of amount * motion, so the cells and their numbers
stay the same. Read in this order:

    outline.py     the faces of the part, their normals, and how a node may slide on them
    offset.py      where the nodes of a moved boundary go
    spread.py      how the other nodes follow
    distortion.py  what that does to the cells
    morphing.py    all the morphs of a problem: the mesh at a point, and the checks of its shape
"""
