"""The paper's partition-free estimators, BNJ and BNC, of its Section 4.

`mixture_estimator` drives the chains of `bnpkit.models.mixtures`, `quadrature` turns their states
into `Draws`, `fit_checks` says when not to trust them, and `fit` lets users look inside.

Shapes in docstrings use n runs, L components, S draws, G slices of X and H bins of Y.
"""
