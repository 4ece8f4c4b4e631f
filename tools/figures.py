"""Redraw the pictures of the tutorial and of the page on simulations, in docs/img."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import fvr

IMAGES = Path(__file__).parents[1] / "docs/img"

fvr.select("y ~ .", fvr.datasets.diabetes()).plot().figure.savefig(IMAGES / "chances.png", dpi=110)
results = fvr.FVR.from_formula("y ~ .", fvr.datasets.diabetes()).fit(n_splits=500, rng=0)
results.plot().figure.savefig(IMAGES / "estimates.png", dpi=110)
results.path.plot().figure.savefig(IMAGES / "path.png", dpi=110)
with tempfile.TemporaryDirectory() as folder:
    subprocess.run([sys.executable, "-m", "fvr", "paper", "--out", folder], check=True)
    for picture in Path(folder).glob("*.png"):
        shutil.copy(picture, IMAGES)
