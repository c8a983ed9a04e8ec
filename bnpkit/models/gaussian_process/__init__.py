"""The emulator: a Gaussian process for each fold of a cross-validation.

fitted       the entry: `fit_emulator`, and the `FittedEmulator` that is kept and asked
folds        the runs, cut into folds
transforms   each input's standardisation
links        the output's logarithm, floor or ceiling
covariance   the product of a Matérn correlation for each input, and its derivatives
process      Gaussian process regression, given the hyperparameters
tuning       the choice of inputs and hyperparameters
ensemble     a process for each fold
"""
