"""Small JSON files that are kept beside a participant's recordings, each with its version."""

from pathlib import Path
from typing import TypeVar

import msgspec

from insula.dsp.errors import InputError
from insula.service.store.atomic import replace_file


class Sidecar(msgspec.Struct, kw_only=True):
    version: int = 1


_Content = TypeVar("_Content", bound=Sidecar)


def read_sidecar(path: Path, type_: type[_Content]) -> _Content:
    """Return the file's content, or an empty one if it has never been written."""
    try:
        data = path.read_bytes()
        found, known = msgspec.json.decode(data, type=Sidecar).version, type_().version
        if found != known:
            raise InputError(
                f"{path.name}: version {found}, but this Insula reads version {known}. "
                "Upgrade Insula."
            )
        return msgspec.json.decode(data, type=type_)
    except FileNotFoundError:
        return type_()
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(
            f"{path.name} in the data folder is damaged ({error}). Copy it from a backup."
        ) from error


def write_sidecar(path: Path, content: Sidecar) -> None:
    replace_file(path, msgspec.json.format(msgspec.json.encode(content)))
