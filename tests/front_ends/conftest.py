import json

import pytest

from fvr._cli import main


@pytest.fixture
def run(tmp_path, capsys):
    """Run `fvr fit` on some content, and return its status, output and messages."""

    def run(content, *flags, response=("--response", "y"), form="json"):
        capsys.readouterr()
        file = tmp_path / "data"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        status = main(["fit", str(file), *response, "--seed", "1", "--format", form, *flags])
        out, err = capsys.readouterr()
        return status, json.loads(out) if form == "json" and out else out, err

    return run
