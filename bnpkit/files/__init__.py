"""Files as people save them: the one reader of tables, and safe ways to write.

Text and sheets pass through the same steps: bytes (`unpacking`), a `CellGrid` (`delimited`,
`workbooks`), the table within it (`headings`, `layout`), and numbers or text (`column_types`).
Parquet and NumPy (`binary`), `matlab` and `r_data` (through `workspaces`) have their types already.
"""

from bnpkit._core.atomic import write_atomically
from bnpkit.files.column_types import parse_column
from bnpkit.files.layout import match_rows
from bnpkit.files.reader import (
    FileInMemory,
    check_columns,
    is_file,
    read,
    read_for_analysis,
    read_together,
)
from bnpkit.files.writing import to_csv_text

__all__ = [
    "FileInMemory",
    "check_columns",
    "is_file",
    "match_rows",
    "parse_column",
    "read",
    "read_for_analysis",
    "read_together",
    "to_csv_text",
    "write_atomically",
]
