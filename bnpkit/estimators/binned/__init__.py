"""The paper's partition-dependent estimators: `pdf`, `cdf`, `bb` and `pu`."""
