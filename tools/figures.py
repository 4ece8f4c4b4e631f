"""Redraw the pictures of the tutorial and of the page on simulations, in docs/img."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import fvr

IMAGES = Path(__file__).parents[1] / "docs/img"

results = fvr.FVR.from_formula("y ~ .", fvr.datasets.diabetes()).fit(n_splits=500, rng=0)
subjects = {"chances": results.path.select(), "estimates": results, "path": results.path}
for name, subject in subjects.items():
    subject.plot().figure.savefig(IMAGES / f"{name}.png", dpi=150)
with tempfile.TemporaryDirectory() as folder:
    subprocess.run([sys.executable, "-m", "fvr", "paper", "--out", folder], check=True)
    for picture in Path(folder).glob("*.png"):
        shutil.copy(picture, IMAGES)
