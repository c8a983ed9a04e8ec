"""The widgets' charts. Each is built once over named tables, and a control replaces only those.

Building an Altair chart takes tenths of a second, which is too slow to follow a slider.
"""
