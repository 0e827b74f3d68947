"""The Galerkin model of a part whose shape varies.

The modes are nodal vectors, so they serve on every moved mesh. All that the model needs of a shape
is then a few small arrays, and each is interpolated between those of some chosen shapes.

Read in this order:

    factors.py   the choice of those shapes, and the factor of each at any other
    terms.py     the small arrays of one shape
    offline.py   those of all the chosen shapes, and what the displacement adds to the pairing
    splines.py   the error of what is interpolated between the training points
    tables.py    the same arrays, as the compiled loops read them
    results.py   from the answers at some points to their results
    peaks.py     the peak stress of many answers
    model.py     the model
    training.py  how `reduce` trains it
"""
