"""Files as people save them: the one reader of tables, and safe ways to write.

Text and sheets pass through the same steps: bytes (`sources`), a grid of cells (`delimited`,
`workbooks`), the table within the grid (`layout`), and numbers or text (`columns`).
"""

from bnpkit.files.blanks import match_rows
from bnpkit.files.columns import parse_column
from bnpkit.files.reading import read_for_analysis, read_table, sheet_names
from bnpkit.files.writing import to_csv_text, write_atomically

read = read_table  # The public name: bk.read.

__all__ = [
    "match_rows",
    "parse_column",
    "read",
    "read_for_analysis",
    "read_table",
    "sheet_names",
    "to_csv_text",
    "write_atomically",
]
