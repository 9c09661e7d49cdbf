"""`card.json`: what a model needs, and how good it has been shown to be."""

from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from insula.dsp.eeg.options import CleaningOptions
from insula.dsp.errors import InputError

CARD_VERSION = 1
CARD_FILE = "card.json"
ONNX_FILE = "model.onnx"
REPORT_FILE = "report.html"
MAX_CARD_BYTES = 1 << 20

_Share = Annotated[float, Meta(ge=0, le=1)]


class Inputs(msgspec.Struct, frozen=True, kw_only=True):
    """How a signal becomes one example: (n_samples, n_channels) of EEG, or a row of features."""

    kind: Literal["trials", "windows", "features"]
    """EEG cut at markers, EEG cut every `step_s`, or features that another stage computes."""
    channels: Annotated[tuple[str, ...], Meta(max_length=1024)] = ()
    """The electrodes, or the names of the features, in the order that the model takes them."""
    rate_hz: Annotated[float, Meta(ge=0, le=20_000)] = 0.0
    """EEG at any other rate is resampled to this one."""
    length_s: Annotated[float, Meta(ge=0, le=3600)] = 0.0
    step_s: Annotated[float, Meta(ge=0, le=3600)] = 0.0
    baseline_s: Annotated[float, Meta(ge=0, le=10)] = 0.0
    """The mean of this long before a trial's marker is subtracted from the trial."""
    each: Literal["plain", "centred", "whitened"] = "plain"
    """Whether each example loses its own mean, or is whitened by its own covariance as well."""
    limit_uv: Annotated[float, Meta(ge=0)] = 0.0
    """An example that swings further than this from zero holds an artefact."""
    refuses_noise: bool = False
    """Whether an example with a white spectrum is invalid. A trial is too short to tell."""
    cleaning: CleaningOptions | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one example."""
        if self.kind == "features":
            return (len(self.channels),)
        return (round(self.length_s * self.rate_hz), len(self.channels))


class Scores(msgspec.Struct, frozen=True, kw_only=True):
    """Cross-validated scores. With `n_folds` 0 nothing was measured, and they stand at chance."""

    classes: Annotated[tuple[str, ...], Meta(min_length=2)]
    validated: bool
    """Whether the model beat chance. If not, its predictions are marked invalid."""
    verdict: str = ""
    balanced_accuracy: _Share
    interval: tuple[_Share, _Share] = (0.0, 1.0)
    """95%, counting only independent trials, spans or people."""
    chance: _Share
    p_value: _Share
    """1 where there were too few independent groups to test."""
    threshold: _Share = 0.05
    """What `p_value` had to be below."""
    test: str = ""
    """How labels were permuted, or why they could not be."""
    auc: _Share = 0.5
    """With more than two classes, the mean over each against the rest."""
    precision: tuple[float, ...] = ()
    recall: tuple[float, ...] = ()
    f1: tuple[float, ...] = ()
    confusion: tuple[tuple[int, ...], ...] = ()
    """A row for each true class, a column for each predicted one."""
    folds_by: str = ""
    """What was kept whole: `person`, `visit`, `run`, `block`, `picture` or `trial`."""
    n_folds: int = 0
    n_examples: int = 0
    n_groups: int = 0
    """How many trials, spans, runs or people were labelled independently of each other."""

    @property
    def was_tested(self) -> bool:
        """With too few groups no score could have passed, so such a try does not count."""
        return not self.test.startswith("None")


class Card(Scores, frozen=True, kw_only=True):
    version: int = CARD_VERSION
    recipe: str
    inputs: Inputs
    settings: dict[str, Any] = {}
    """The options that the recipe was made with."""
    labels: dict[str, str] = {}
    """The class that each marker or label stood for in training."""
    simulated: bool = False
    """Trained on simulated signals: such a model is never applied to a real person."""
    trained_on: tuple[str, ...] = ()
    tries: Annotated[int, Meta(ge=1)] = 1
    """Which try at such a model this was. Each has a lower `threshold` than the one before."""
    notes: tuple[str, ...] = ()
    """What was left out or assumed, credits, and limits."""
    onnx_sha256: str = ""
    """If given, the file must match it: damaged weights would still run, and be wrong."""

    @classmethod
    def of(cls, scores: Scores, **fields: Any) -> "Card":
        return cls(**msgspec.structs.asdict(scores), **fields)

    @classmethod
    def read(cls, folder: Path) -> "Card":
        path = folder / CARD_FILE
        if not path.is_file():
            cause = f"it has no {CARD_FILE}" if folder.is_dir() else "there is no such folder"
            raise InputError(f"{folder}: {cause}. Give a folder that `insula train` wrote.")
        if path.stat().st_size > MAX_CARD_BYTES:
            raise damaged(path, "it is too large to be a card")
        try:
            fields = msgspec.json.decode(path.read_bytes(), type=dict[str, Any])
            version = fields.get("version", CARD_VERSION)
            if version == CARD_VERSION:
                return msgspec.convert(fields, cls)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise damaged(path, str(error).replace("`$.", "`")) from error
        raise InputError(
            f"{path}: format version {version!r}, but this Insula reads version {CARD_VERSION}. "
            "Upgrade Insula, or train the model again."
        )

    def write(self, folder: Path) -> None:
        (folder / CARD_FILE).write_bytes(msgspec.json.format(msgspec.json.encode(self)) + b"\n")


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Copy the folder afresh, or train it again.")
