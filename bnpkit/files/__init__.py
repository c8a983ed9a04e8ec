"""Files as people save them: the one reader of tables, and safe ways to write.

Text and sheets pass through the same steps: bytes (`contents`), a `CellGrid` (`delimited`,
`workbooks`), the table within it (`headings`, `layout`), and numbers or text (`column_types`).
"""

from bnpkit.files.column_types import parse_column
from bnpkit.files.layout import match_rows
from bnpkit.files.reader import read_for_analysis, read_table
from bnpkit.files.writing import to_csv_text, write_atomically

read = read_table  # The public name: bk.read.

__all__ = [
    "match_rows",
    "parse_column",
    "read",
    "read_for_analysis",
    "read_table",
    "to_csv_text",
    "write_atomically",
]
