"""General statistics on the runs: the bootstrap, and tests of detection and dependence."""
