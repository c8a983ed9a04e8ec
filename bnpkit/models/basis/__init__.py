"""A Bayesian regression on basis functions of one input or several."""
