"""Tests on the runs: which inputs can be detected, and what would mislead an estimate."""
