"""How a phone or a person's screen gets a token: from a QR code that does not last."""

from datetime import timedelta

from insula.service.store import Store
from insula.service.store.rows import TokenRow
from insula.service.web.access.tokens import digest_of, new_token

# Anyone in the room can photograph a code, so it lasts only as long as finding a phone takes.
INVITATION_LASTS = timedelta(minutes=10)
# The phone's own token was never on a screen, and has to outlast a visit.
PHONE_TOKEN_LASTS = timedelta(hours=12)
# A screen's link must work again after a reload, so it holds the lasting token itself.
SCREEN_TOKEN_LASTS = timedelta(hours=12)
INVITATION, PHONE, SCREEN = "QR code", "Phone", "Screen"


def invite(store: Store, participant: str) -> str:
    """Return a short-lived device token for one participant."""
    token = new_token()
    store.add_token(digest_of(token), "device", participant, INVITATION, INVITATION_LASTS)
    return token


def accept(store: Store, invitation: str) -> str | None:
    """Revoke an invitation, and return a token in its place; None if it is not a good one."""
    digest = digest_of(invitation)
    row = next((row for row in store.tokens() if row.digest == digest), None)
    if row is None or not _is_invitation(row) or not store.delete_token(row.id):
        return None
    token = new_token()
    store.add_token(digest_of(token), "device", row.participant, PHONE, PHONE_TOKEN_LASTS)
    return token


def invite_screen(store: Store, participant: str) -> str:
    token = new_token()
    store.add_token(digest_of(token), "screen", participant, SCREEN, SCREEN_TOKEN_LASTS)
    return token


def close_screens(store: Store, participant: str) -> None:
    """A lasting token, which `insula token` made, is left alone."""
    for row in store.tokens():
        if (row.role, row.participant) == ("screen", participant) and row.expires_at:
            store.delete_token(row.id)


def _is_invitation(row: TokenRow) -> bool:
    return row.name == INVITATION and bool(row.expires_at)
