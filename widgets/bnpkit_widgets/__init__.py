"""The interactive controls of bnpkit; import them as ``bnpkit.widgets``."""
