"""`insula restore`: makes a data folder from a backup."""

import shlex
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from insula.service.cli._options import DEFAULT_DATA, DataOption


def command(
    backup: Annotated[Path, typer.Argument(help="A zip file from the dashboard's Export page.")],
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Restore a backup into a data folder that is new or empty."""
    from insula.service.store import Store
    from insula.service.store.backup import restore

    manifest = restore(backup, data)
    with closing(Store(data)) as store:
        people = store.participants()
        n_recordings = sum(len(store.recordings(person.id)) for person in people)
    print(
        f"Restored {len(people)} participant(s) and {n_recordings} recording(s), as of "
        f"{manifest.made_at}. Start with: insula serve --data {shlex.quote(str(store.folder))}"
    )
