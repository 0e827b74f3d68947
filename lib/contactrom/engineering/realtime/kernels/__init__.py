"""The loops that numba compiles. They are imported late, since numba is slow to import.

Read in this order:

    compiling.py   the decorator, and its cache on disk
    galerkin.py    the online stage of the Galerkin model
    newton.py      Newton's method on its small system; lu.py factors its tangent
    residual.py    its error indicators
    tangent.py     its derivatives
    shapes.py      the same loops, for a shape model
    curves.py      facets as curves, and what both pairings share
    pointwise.py   the pairing of points with a boundary, in 2D
    segments.py    the mortar segments, in 2D
    mortar.py      the mortar integrals, in 2D
"""
