"""Whose each recording is. Differences between people would otherwise pass for their labels."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from insula.models.evaluation.groups import Grouping
from insula.models.examples import Examples
from insula.service.names import UNNAMED
from insula.service.offline.training.runs import Run


def of_participant(run: Run, participant: str) -> Run:
    """A manifest's word holds over the recording's own."""
    return replace(run, recording=replace(run.recording, participant=participant))


def as_named(run: Run) -> Run:
    """An XDF file's participant is known already. EDF+ and BDF+ begin with a patient's code."""
    if run.path.suffix.casefold() not in (".edf", ".bdf"):
        return run
    with run.path.open("rb") as file:
        header = file.read(256).decode("latin-1")
    code = header[8:88].strip().partition(" ")[0]
    is_named = header[192:196] in ("EDF+", "BDF+") and code.upper() not in ("", "X")
    return of_participant(run, code) if is_named else run


def rests_on_assumption(runs: Sequence[Run], examples: Examples) -> bool:
    """Whether unnamed people could be what the classes are: each recording has one label."""
    is_unnamed = sum(run.recording.participant == UNNAMED for run in runs) > 1
    return is_unnamed and Grouping.of(examples).name == "run"


def assumptions(runs: Sequence[Run]) -> Iterator[str]:
    """Say whose the recordings were taken to be, where there could be doubt."""
    people = Counter(run.recording.participant for run in runs)
    if len(runs) > 1 and people[UNNAMED]:
        count = people[UNNAMED]
        whose = "one person's" if len(people) == 1 else "of one more person"
        which = "1 recording names" if count == 1 else f"{count} recordings name"
        yield (
            f"{which} no participant, and {'was' if count == 1 else 'were'} taken to be {whose}. "
            "If that is wrong, the verdict does not hold: say whose each is with --manifest."
        )
    if len(people) > 1:
        yield f"The recordings are of {len(people)} people."
