"""Make the gallery's pictures: ``python -m manual.gallery``, or name some entries after it.

Each block of code in docs/gallery.md is run in JupyterLab, and its output is photographed for the
picture that follows it. So the page shows the very code that drew each. This needs Chromium.
"""

import io
import re
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageChops, ImageOps

from bnpkit.charts.render.rendering import small_png
from manual import DOCS
from tests.browser.chromium import chromium, open_page
from tests.browser.lab import Notebook, jupyter_lab

PICTURES = DOCS / "images" / "gallery"
_BLOCK = re.compile(
    r"^```python\n(.*?)^```\n(?:\n!\[[^]]+\]\(images/gallery/(\w+)\.png\))?", re.S | re.M
)
_NO_MENU = ".vega-embed summary {display: none !important}"
_WINDOW = (960, 2400)  # Room for a chart of 800 px, and for the whole panel.


class Entry(NamedTuple):
    """A block of the page's code, and the name of its picture unless it only prepares others."""

    code: str
    name: str


def entries() -> list[Entry]:
    """Give the page's blocks, in order."""
    return [Entry(*each) for each in _BLOCK.findall((DOCS / "gallery.md").read_text("utf-8"))]


def photograph(notebook: Notebook, code: str) -> Image.Image:
    """Run `code`, wait for any work in the background, and give a picture of its last value."""
    *steps, last = code.splitlines()
    waiting = [f"shown = {last}", "getattr(shown, 'wait', bool)()", "shown"]
    outputs = notebook.run("\n".join(steps + waiting)).locator(".jp-OutputArea-output")
    # A progress bar may come before it.
    output = outputs.filter(has=notebook.page.locator(".bnpkit-chart svg, .vega-embed svg.marks"))
    output.wait_for()
    # A widget draws its charts one by one, and again for the room that it finds.
    before, shot = None, b""
    while shot != before:
        notebook.page.wait_for_timeout(1500)
        before, shot = shot, output.screenshot(style=_NO_MENU)
    return Image.open(io.BytesIO(shot)).convert("RGB")


def trimmed(picture: Image.Image) -> Image.Image:
    """Cut the white margins down to a narrow border."""
    return ImageOps.expand(picture.crop(ImageChops.invert(picture).getbbox()), 8, "white")


def main(names: list[str]) -> None:
    """Retake these pictures, or all."""
    if unknown := set(names) - {entry.name for entry in entries()}:
        sys.exit(f"docs/gallery.md has no picture called {', '.join(sorted(unknown))}.")
    with (
        tempfile.TemporaryDirectory() as folder,
        chromium() as browser,
        jupyter_lab(Path(folder)) as (address, token),
    ):
        notebook = Notebook(open_page(browser, *_WINDOW), address, token, Path(folder) / "work")
        for code, name in entries():
            if not name:
                notebook.run(code)
            elif name in names or not names:
                path = PICTURES / f"{name}.png"
                path.write_bytes(small_png(trimmed(photograph(notebook, code))))
                print(f"{path.name}: {path.stat().st_size // 1000} kB", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
