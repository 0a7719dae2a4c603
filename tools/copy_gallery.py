"""Copies the figures and summaries of a finished `mcsim run textbook` to results/gallery, small enough to commit."""

import shutil
from pathlib import Path

import pandas as pd
from PIL import Image

from mcsim.experiment.collection import read_collection
from mcsim.report.page import Card, card
from mcsim.store.folder import read

ROOT = Path(__file__).parent.parent
RUN, GALLERY = ROOT / "results" / "textbook", ROOT / "results" / "gallery"
MOST_BYTES = 8_000_000


def copy(one: Card) -> str:
    """Copy one experiment, and give its section of the README."""
    images = []
    for figure in one.figures:
        name = f"{one.name}-{figure}.png"
        with Image.open(RUN / one.name / "figures" / f"{figure}.png") as image:
            image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(GALLERY / name, optimize=True)
        images.append(f'<img src="{name}" width="640" alt="{one.name}: {figure}">')
    summary = pd.read_csv(RUN / one.name / "summary.csv").dropna(axis=1, how="all")
    summary.to_csv(GALLERY / f"{one.name}.csv", index=False, float_format="%.6g", lineterminator="\n")
    links = f"[Experiment](../../experiments/textbook/{one.name}.yaml), [numbers]({one.name}.csv)."
    return "\n\n".join([f"### {one.title}", f"{one.sentence} {links}", *images])


def main() -> None:
    title, chapters = read_collection(ROOT / "experiments" / "textbook")
    cards = {name: [card(read(RUN / path.stem)) for path in paths] for name, paths in chapters.items()}
    shutil.rmtree(GALLERY, ignore_errors=True)
    GALLERY.mkdir()
    sections = [
        f"# {title}",
        "`make gallery` writes this folder. `mcsim run textbook` draws the same figures as PNG and PDF, with a "
        "report for each, and `mcsim run NAME` draws one experiment's. The numbers here have six digits.",
    ]
    for name, chapter in cards.items():
        sections += [f"## {name}", *map(copy, chapter)]
    (GALLERY / "README.md").write_text("\n\n".join(sections) + "\n", "utf-8")
    size = sum(path.stat().st_size for path in GALLERY.iterdir())
    if size > MOST_BYTES:
        raise SystemExit(f"The gallery takes {size / 1e6:.1f} MB, which is too much to commit.")
    print(f"Wrote results/gallery: {size / 1e6:.1f} MB.")


if __name__ == "__main__":
    main()
