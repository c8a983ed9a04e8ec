"""A module for each exhibit, the experiments that lessons repeat, and the course's machinery.

An exhibit's chart is built once over named tables, and a control replaces only those:
building an Altair chart takes tenths of a second, which is too slow to follow a slider.
"""
