"""Redraw the manual's pictures, each from the example above it. Name some to redraw only those."""

import re
import shlex
import shutil
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

from ecofit.cli.main import main

DOCS = Path(__file__).resolve().parent
EXAMPLE = re.compile(r"^```(console|python)\n([^`]*)```\n\n!\[.*\]\((pictures/.*)\)", re.M)
PIXELS, COLOURS = 760, 48


def draw(language: str, code: str, figure: Path) -> None:
    if language == "python":
        exec(code, {})
        plt.savefig(figure, dpi=200)
        plt.close("all")
    else:
        with suppress(SystemExit):
            main([*shlex.split(code.removeprefix("$ ecofit ")), "--figure", str(figure), "--width", "140"])


def shrink(figure: Path, target: Path) -> None:
    image = Image.open(figure).convert("RGB")
    image.thumbnail((PIXELS, PIXELS), Image.Resampling.LANCZOS)
    image.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(target, optimize=True)


if __name__ == "__main__":
    # The examples write reports, which should not land in the repository.
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(DOCS.parent / "data", "data")
        for page in sorted(DOCS.glob("*.md")):
            for language, code, picture in EXAMPLE.findall(page.read_text(encoding="utf-8")):
                target = DOCS / picture
                if target.stem in (sys.argv[1:] or [target.stem]):
                    draw(language, code, Path(target.name))
                    shrink(Path(target.name), target)
