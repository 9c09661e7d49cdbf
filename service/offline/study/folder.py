"""A study's folder: its report, its card, and what it measured."""

from pathlib import Path

import msgspec

from insula.dsp.errors import InputError
from insula.models.card import CARD_FILE, ONNX_FILE, REPORT_FILE
from insula.service.offline.study.card import StudyCard

CACHE_FOLDER = "cache"


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Give --out a folder.")
    if (folder / ONNX_FILE).exists():
        raise InputError(f"{folder}: it holds a model, whose card would be lost. Change --out.")


def write_folder(folder: Path, card: StudyCard, report: str) -> None:
    (folder / REPORT_FILE).write_text(report, encoding="utf-8", errors="replace")
    (folder / CARD_FILE).write_bytes(msgspec.json.format(msgspec.json.encode(card)) + b"\n")
