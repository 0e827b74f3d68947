"""The ground floor: the finite element problem, its exact solver, and what reduced models share.

Each folder imports only from those before it. Read them in this order:

    common/    errors, checks of input, threads and memory
    problem/   what is solved
    linalg/    Cholesky, condensation, quadratic and complementarity programs
    fem/       the bodies: space, forms, unknowns, loads, stress
    contact/   contact points, pairing, mortar, and the contact and friction laws
    joints/    remote points, sliding faces, ties and bolts
    shapes/    how the mesh moves with a dimension
    exact/     the full-order model: Newton's method, its checks, and `Solution`
    bases/     POD, EIM and cones, on plain arrays
    saving/    the file of a saved model
    reduced/   what all reduced models share, and the error bound
"""
