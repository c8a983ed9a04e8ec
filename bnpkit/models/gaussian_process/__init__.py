"""The emulator: a Gaussian process for each fold of a cross-validation."""
