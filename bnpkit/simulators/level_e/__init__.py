"""LevelE: the dose to people from a buried vault of radioactive waste; the paper's Section 5.

`specification` states the benchmark. `plan` prepares each run for the kernels, which are in
`inversion`. `solver` shares runs among threads, and `dose_model` is what users call.
"""
