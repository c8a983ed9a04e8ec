"""LevelE: the dose to people from a buried vault of radioactive waste.

`inputs` and `nuclides` state the benchmark. `plan` prepares each run for the kernels, which are
`transfer` (one rock layer, in the Laplace domain) and `inversion` (doses and their peak).
`solver` shares runs among threads, and `simulator` is what users call.
"""
