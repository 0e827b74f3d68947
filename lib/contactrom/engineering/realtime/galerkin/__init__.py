"""A Galerkin model in Nitsche's form, with empirical quadrature of the contact terms.

Read in this order:

    model.py       the offline stage, and the results
    tractions.py   the contact forces that hold each mode in balance
    tables.py      the arrays that the compiled loops read
    stage.py       the online stage: from parameter points to those loops, and back
    pairing.py     pairs that follow the displacement, by compiled loops
    residual.py    the error indicators: a random sketch of the residual
    estimate.py    from those to an answer's `error_estimate` and `doubts`
    derivatives.py an answer's derivatives by the parameters
    history.py     the same model for load histories
"""
