"""The full-order model: the exact answer of the discretised problem.

Read in this order:

    assembled.py       the problem as arrays; all that solvers and reduced models see
    assembly.py        how those are built
    steps.py           the contact state of an answer, and slip since the step before
    linear_step.py     what Newton's method asks of a linear solver
    paths.py           the sparse one, and the choice between it and the next
    condensed.py       the one that factors the bodies once
    newton.py          the semi-smooth Newton method on the contact and friction laws
    continuation.py    the way to an answer that Newton's method does not reach at once
    run.py             Newton's method, inside Kacanov's if the pairs move
    full_order.py      one solve with its checks; settings.py has its options
    free_motions.py    the rigid motions that the contacts do not resist, and how they are held
    checks.py          whether a problem has an answer, and why not
    balance.py         whether an answer is one: the balance of forces, and the contact laws
    review/            whether it stands for the part: the check of its geometry, and the warnings
    watched.py         the little of the displacement that the review reads
    sliding.py         when the gaps must follow a slide along a round obstacle
    fields.py          the results on the mesh and at the contact points
    solution.py        `Solution`, and the one function that builds it
    moving.py          the same on the mesh of each shape
    tightening.py      how far bolts are shortened to carry their preloads
    fitted_lengths.py  the same as a spline, for reduced models
    derivative.py      the derivatives of a solution's results
    tangent.py         an answer, carried to a point close by
    differentiator.py  what joins those two, for a solver
    solver.py          `solve` and `ExactSolver`
    history.py         load steps, one after another
    matrices.py        a small problem as dense arrays, for the notebooks
"""
