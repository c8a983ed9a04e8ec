"""Mixtures of normals for one output given one input, and their Markov chain samplers.

`bnj` and `bnc` state the two models of the paper's Section 4, and `categorical` the one that both
use for an input with levels. They are built from `components` and `regressions`, and each runs as
a `markov_chain`.

Shapes in docstrings use n runs, L components, S draws, G slices of X and H bins of Y.
"""
