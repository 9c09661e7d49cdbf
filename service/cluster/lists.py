"""Makes one list of those that each node holds."""

import re
from collections.abc import Callable, Mapping
from typing import Any

Row = dict[str, Any]

GATHERED = re.compile(r"GET /v1/(participants|streams|participants/[^/]+/(recordings|notes))")


def merge(path: str, lists: Mapping[int, list[Row]], node_of: Callable[[str], int]) -> list[Row]:
    """`lists` are the nodes' answers to a GET that is GATHERED."""
    if path == "/v1/participants":
        return _participants(lists, node_of)
    if path == "/v1/streams":
        return _streams(lists)
    moment = "created_at" if path.endswith("/notes") else "started_at"
    return sorted((row for rows in lists.values() for row in rows), key=lambda row: row[moment])


def _participants(lists: Mapping[int, list[Row]], node_of: Callable[[str], int]) -> list[Row]:
    """Every node stores a participant's name, but only their own knows the rest."""
    people: dict[str, Row] = {}
    for node, rows in lists.items():
        for row in rows:
            if row["id"] not in people or node_of(row["id"]) == node:
                people[row["id"]] = row
    return [people[id_] for id_ in sorted(people)]


def _streams(lists: Mapping[int, list[Row]]) -> list[Row]:
    """An LSL stream is shown by the node that has it, and not also by those that stand by."""
    streams = [(node, row) for node, rows in lists.items() for row in rows]
    by_claim = sorted(streams, key=lambda each: (_is_in_hand(each[1]), each[0]))
    holders = {_looks(row): node for node, row in by_claim}
    return [
        row
        for node, row in streams
        if row["source"] != "lsl" or not row["waiting"] or holders[_looks(row)] == node
    ]


def _is_in_hand(stream: Row) -> tuple[bool, bool]:
    """A node has a stream if it reads it, or else if it has released it."""
    return not stream["waiting"], not stream["participant"]


def _looks(stream: Row) -> tuple[str, ...]:
    return stream["source"], stream.get("device_address", ""), stream["name"], stream["kind"]
