"""What a guided calibration shows. The service chooses each trial, so any screen can go on."""

import random
from collections.abc import Mapping, Sequence
from typing import Literal

import msgspec

from insula.dsp.errors import InputError
from insula.service.features.calibration.pictures import Pictures

EXPRESSIONS = ("happy", "sad", "angry", "fear")
# A page draws a face from its number. With this many, a face seldom comes twice in a lifetime.
N_IDENTITIES = 100_000
DRAWN_FACES = "drawn faces"
# The classes that a person's ratings fall into, low and high.
FEELINGS = {"valence": ("unpleasant", "pleasant"), "arousal": ("calm", "aroused")}
# With fewer of a class than these, even a perfect score could be luck.
FEWEST_PICTURES, FEWEST_ROUNDS = 6, 4
# Someone who always feels the same would never finish: the rounds end at this many times the plan.
MOST_ROUNDS_RATIO = 1.5

Shows = Literal["faces", "pictures", "valence", "arousal"]


class Trial(msgspec.Struct, frozen=True, kw_only=True):
    label: str
    """What the picture shows, or the feeling that a round is to bring on."""
    picture: str = ""
    """Its identity, for the marker. It is the same wherever the same picture is shown."""
    identity: int = 0
    """Of a drawn face."""
    url_path: tuple[str, ...] = ()
    """Of one of the clinic's pictures, under `/v1/pictures`."""


class Task(msgspec.Struct, frozen=True, kw_only=True):
    shows: Shows
    labels: tuple[str, ...]
    n_each: int
    picture_set: str = ""
    """The pictures as they were at the start, for a person to read."""

    @classmethod
    def of(cls, shows: Shows, n_each: int, pictures: Pictures) -> "Task":
        """Blocks on disk."""
        if shows in FEELINGS:
            task = cls(shows=shows, labels=FEELINGS[shows], n_each=n_each)
        elif shows == "faces":
            task = cls(shows=shows, labels=EXPRESSIONS, n_each=n_each, picture_set=DRAWN_FACES)
        else:
            sizes = {label: len(files) for label, files in pictures.sets().items()}
            name = f"the clinic's {sum(sizes.values())} pictures"
            task = cls(shows=shows, labels=tuple(sizes), n_each=n_each, picture_set=name)
        if len(task.labels) < 2:
            raise InputError("there are pictures of fewer than two kinds: add some first")
        if n_each < task.fewest:
            raise InputError(f"each kind is needed at least {task.fewest} times")
        return task

    @property
    def is_rated(self) -> bool:
        return self.shows in FEELINGS

    @property
    def fewest(self) -> int:
        return FEWEST_ROUNDS if self.is_rated else FEWEST_PICTURES

    @property
    def n_trials(self) -> int:
        return self.n_each * len(self.labels)

    def n_done(self, counts: Mapping[str, int]) -> int:
        return sum(min(counts.get(label, 0), self.n_each) for label in self.labels)

    def is_over(self, counts: Mapping[str, int]) -> bool:
        is_too_long = self.is_rated and counts.get("rating", 0) >= MOST_ROUNDS_RATIO * self.n_trials
        return is_too_long or self.n_done(counts) == self.n_trials

    def shortfall(self, counts: Mapping[str, int]) -> str:
        """Say why there is too little to train on; "" if there is enough."""
        label = min(self.labels, key=lambda each: counts.get(each, 0))
        if (count := counts.get(label, 0)) >= self.fewest:
            return ""
        noun = "rounds" if self.is_rated else "pictures"
        return f"too few {noun} to train on: {label} has {count}, and each kind needs {self.fewest}"

    def extended(self, counts: Mapping[str, int]) -> "Task":
        """Return the task with trials left in it, if need be by making it longer."""
        task = self
        while task.is_over(counts):
            task = msgspec.structs.replace(task, n_each=task.n_each + self.fewest)
        return task

    def next_trial(
        self, counts: Mapping[str, int], shown: Mapping[str, int], pictures: Pictures
    ) -> Trial:
        """Each kind comes once before any comes again, so tiredness falls on all of them alike.

        So does each of a kind's pictures; `shown` counts them. Blocks on disk.
        """
        label = _least_counted(self.labels, counts)[0]
        if self.shows != "pictures":
            return Trial(label=label) if self.is_rated else drawn_face(label)
        files = {f"{label}/{name}": (name, path) for name, path in pictures.files(label).items()}
        for picture in _least_counted(list(files), shown):
            name, path = files[picture]
            if pictures.is_whole(path):
                return Trial(label=label, picture=picture, url_path=(label, name))
        raise InputError(f"no picture of {label} can be shown: add one, and continue")


def drawn_face(label: str) -> Trial:
    identity = random.randrange(N_IDENTITIES)
    return Trial(label=label, picture=f"drawn/{label}/{identity}", identity=identity)


def _least_counted(items: Sequence[str], counts: Mapping[str, int]) -> list[str]:
    return sorted(items, key=lambda item: (counts.get(item, 0), random.random()))
