"""Record a release: python -m scripts.release COMMIT

The commit is installed in a temporary folder, on the libraries of this environment.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[2]


def main(commit: str) -> None:
    name = _run("git", "rev-parse", "--short=7", f"{commit}^{{commit}}").decode().strip()
    with TemporaryDirectory() as temporary:
        checkout, site = Path(temporary, "checkout"), Path(temporary, "site")
        _run("git", "clone", "--quiet", "--no-checkout", str(ROOT), str(checkout))
        _run("git", "-C", str(checkout), "checkout", "--quiet", name)
        install = ("pip", "install", "--quiet", "--no-deps", "--no-build-isolation", "--no-index")
        _run(sys.executable, "-m", *install, f"--target={site}", str(checkout))
        record = (sys.executable, "-m", "scripts.release.record", name, str(checkout))
        subprocess.run(record, cwd=ROOT, env=os.environ | {"PYTHONPATH": str(site)}, check=True)


def _run(*line: str) -> bytes:
    return subprocess.check_output(line, cwd=ROOT)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    main(parser.parse_args().commit)
