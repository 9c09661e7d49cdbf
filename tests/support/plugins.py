"""Plug-ins, installed into a folder of the test's own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def install_example(target, scratch):
    # Building leaves files in the source's folder, so a copy is built.
    source = shutil.copytree(ROOT / "examples/plugin", scratch / "source")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    line = [sys.executable, "-m", "pip", "install", "--quiet", *offline, "--target", target, source]
    subprocess.run(line, check=True)


def install_module(target, name, source, group):
    """Lay out what pip would for one module, whose `plugin` is its entry point."""
    (target / f"{name}.py").write_text(source, encoding="utf-8")
    (info := target / f"{name}-1.dist-info").mkdir()
    (info / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[{group}]\n{name} = {name}:plugin\n")


def environment_with(target):
    paths = filter(None, [str(target), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
