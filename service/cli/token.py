import sys
from contextlib import closing
from typing import Annotated

import typer

from insula.dsp.errors import InputError
from insula.service.cli._options import DEFAULT_DATA, DataOption
from insula.service.names import check_participant, check_text
from insula.service.store import Store
from insula.service.web.access.policy import Role
from insula.service.web.access.tokens import digest_of, new_token

command = typer.Typer(help="Create, list and revoke access tokens.", no_args_is_help=True)


@command.command()
def create(
    role: Annotated[
        Role,
        typer.Option(
            help="device: send. game: read, and send markers. screen: that, and stop a protocol. "
            "monitor: /metrics. clinician: all."
        ),
    ],
    participant: Annotated[
        str | None, typer.Option(metavar="ID", help="Limit it to this participant.")
    ] = None,
    name: Annotated[str, typer.Option(help="Whose it is, for the list.")] = "",
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Print a new token. It cannot be shown again."""
    if role == "screen" and participant is None:
        raise InputError("a screen's token is for one person alone. Give --participant.")
    token = new_token()
    only = None if participant is None else check_participant(participant)
    with closing(Store(data)) as store:
        row = store.add_token(digest_of(token), role, only, check_text(name, "--name"))
    print(f"Made {role} token {row.id}. Keep it now: only its hash is stored.", file=sys.stderr)
    print(token)


@command.command("list")
def list_(data: DataOption = DEFAULT_DATA) -> None:
    """List the tokens, by id."""
    with closing(Store(data)) as store:
        rows = store.tokens()
    print(f"{'id':<10}{'role':<11}{'made':<12}{'participant':<20}name")
    for row in rows:
        only = row.participant or "(all)"
        print(f"{row.id:<10}{row.role:<11}{row.created_at[:10]:<12}{only:<19} {row.name}".rstrip())


@command.command()
def revoke(
    token_id: Annotated[str, typer.Argument(metavar="ID", help="From the list, or the token.")],
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Revoke a token. Sockets that use it close within a second."""
    with closing(Store(data)) as store:
        ids = [
            row.id
            for row in store.tokens()
            if token_id == row.id or digest_of(token_id) == row.digest
        ]
        if not ids:
            raise InputError(f"{store.folder}: there is no such token. See `insula token list`.")
        store.delete_token(ids[0])
    print(f"Revoked token {ids[0]}.", file=sys.stderr)
