"""Files as people save them: the one reader of tables, and safe ways to write."""

from bnpkit.files.columns import parse_column
from bnpkit.files.reading import read_table
from bnpkit.files.writing import to_csv_text, write_atomically

read = read_table  # The public name: bk.read.

__all__ = ["parse_column", "read", "read_table", "to_csv_text", "write_atomically"]
