"""From a problem to a reduced model whose error is known.

Read in this order:

    reduce.py         `reduce`: solve exactly, grow a model, report its errors
    accuracy.py       the tolerances, and the errors of the results that they speak of
    greedy.py         the loop that solves exactly where a model is worst
    snapshots.py      the exact solves to train and validate on; sampling.py places them
    histories.py      the same for load histories
    training.py       the POD modes of the training solutions
    methods.py        each method's offline stage by name, and the problems that it applies to
    by_residual.py    the loop's indicator for the Galerkin model: its own error estimate
    search.py         where in the ranges that is worst; calibration.py has its factors
    by_distance.py    the indicator for the methods that have no estimate
    judging.py        a model's errors, and whether they are small enough
    reporting.py      the report, and the warnings
    galerkin/         the model that `reduce` usually builds
    shapes/           the same for a part whose shape varies
    kernels/          their online stage, compiled; precompile.py has that done beside the solves
    interpolated.py   models that only interpolate between the snapshots
"""
