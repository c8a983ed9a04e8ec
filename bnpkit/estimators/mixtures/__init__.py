"""The paper's partition-free estimators, BNJ and BNC, of its Section 4.

`bnj` and `bnc` state the two models, and `categorical` the one that both use for an input with
levels. They are built from `components` and `regressions`, and each runs as a `markov_chain`.
`mixture_estimator` drives the chains, `quadrature` turns their states into `Draws`, `fit_checks`
says when not to trust them, and `fit` lets users look inside.

Shapes in docstrings use n runs, L components, S draws, G slices of X and H bins of Y.
"""
