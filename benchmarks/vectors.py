"""Which kernels the compiler has put in vector instructions on this processor.

Run ``python -m benchmarks.vectors`` from the project's root. Cached code cannot be inspected, so
it compiles everything afresh, which takes a minute or two.
"""

import os
import re
import sys
import tempfile

import pandas as pd

from benchmarks.tables import markdown

_ARITHMETIC = re.compile(r"= f(?:add|sub|mul|div) [a-z ]*<(\d+) x (?:float|double)>")


def vector_use() -> pd.DataFrame:
    """Run every method, and count the vector arithmetic in each kernel and those that it calls."""
    from numba.extending import is_jitted

    import bnpkit as bk

    runs = bk.simulators.levele.sample(200)
    for method in ("auto", "pu", "bnj", "bnc"):
        bk.analyze(runs, inputs="W", method=method, progress=False)
    rows = []
    for name, module in sorted(sys.modules.items()):
        for kernel in vars(module).values() if name.startswith("bnpkit.") else ():
            if is_jitted(kernel) and kernel.__module__ == name and kernel.signatures:
                code = kernel.inspect_llvm(kernel.signatures[0])
                lanes = [int(found) for found in _ARITHMETIC.findall(code)]
                rows.append((f"{name}.{kernel.__name__}", len(lanes), max(lanes, default=1)))
    return pd.DataFrame(rows, columns=["Kernel", "Vector operations", "Most lanes"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        print(markdown(vector_use()))
