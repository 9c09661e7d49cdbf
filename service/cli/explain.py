"""`insula explain`: a model folder and recordings in, a report of what it relies on out."""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from insula.dsp.errors import InputError
from insula.service.cli._options import ColumnsOption, ConfigOption, RateOption

if TYPE_CHECKING:
    from insula.dsp.arrays import Array
    from insula.models.card import Card
    from insula.models.examples import Examples
    from insula.models.explain.roar import Roar
    from insula.models.runtime import Model

# Those that Mayor Torres et al. compare. The first is the default without --roar.
COMPARED = ("smoothgrad-squared", "smoothgrad", "lrp-b", "patternnet", "pattern-attribution")
METHOD_HELP = (
    "occlusion; for a ConvNet also smoothgrad-squared (its default), smoothgrad, lrp-z, "
    "lrp-epsilon, lrp-a, lrp-b, lrp-a-flat, lrp-b-flat, deep-taylor, patternnet, "
    "pattern-attribution, deconvolution, integrated-gradients; or all. May be repeated."
)


def command(
    folder: Annotated[Path, typer.Argument(help="A model folder.")],
    files: Annotated[list[Path], typer.Argument(help="Recordings to explain it on.")],
    out: Annotated[Path, typer.Option(help="The HTML report to write.")],
    method: Annotated[list[str] | None, typer.Option(help=METHOD_HELP)] = None,
    roar: Annotated[
        bool, typer.Option("--roar", help="Test the methods by removing and retraining. Slow.")
    ] = False,
    classes: Annotated[
        str | None, typer.Option(help="Each label's class, if they differ from those in training.")
    ] = None,
    config: ConfigOption = None,
    rate_hz: RateOption = None,
    columns: ColumnsOption = None,
) -> None:
    """Show which channels, times or features a model relies on."""
    from insula.models.runtime import Model
    from insula.service.config import load_config
    from insula.service.offline.explain.recorded import cut
    from insula.service.offline.explain.report import write_report
    from insula.service.offline.training.dataset import parse_classes
    from insula.service.offline.training.runs import Run
    from insula.service.sources.files.tables import is_labels

    model = Model.load(folder)
    methods = _methods(model.card, method or [], roar)
    if out.is_dir() or out.suffix.casefold() not in (".html", ".htm"):
        raise InputError(f"{out}: the report is one HTML file. Give --out a name.html.")
    out.parent.mkdir(parents=True, exist_ok=True)
    paths = [path for path in files if not is_labels(path)] or files
    runs = [Run.read(path, rate_hz=rate_hz, columns=columns) for path in paths]
    recorded = cut(model, runs, parse_classes(classes), load_config(config))
    if roar and (recorded.accuracy is None or model.card.inputs.kind != "trials"):
        raise InputError(
            f"{paths[0]}: --roar needs a model of trials, and markers of its classes. "
            "Leave it out, or name the markers with --classes."
        )
    maps = _maps(model, recorded.examples, methods)
    tested = _roar(model.card, recorded.examples, methods, out) if roar else None
    write_report(out, model, recorded, maps, tested)
    if not model.card.validated:
        print("This model is not validated, so its maps mean nothing.")
    print(f"Report: {out}")


def _methods(card: "Card", asked: list[str], roar: bool) -> list[str]:
    from insula.models.explain.methods import METHODS, OCCLUSION

    is_network = card.recipe == "convnet"
    is_deep = all(map(find_spec, ("torch", "captum")))
    offered = list(METHODS) if is_network and is_deep else [OCCLUSION]
    for name in (name for name in asked if name not in (*offered, "all")):
        if name not in METHODS:
            raise InputError(f"--method {name}: choose from {', '.join(offered)}, or all.")
        remedy = "Run `pip install 'insula[deep]'`, or use" if is_network else "Use"
        needs = "PyTorch and Captum" if is_network else f"a ConvNet, not the recipe {card.recipe}"
        raise InputError(f"--method {name}: it needs {needs}. {remedy} occlusion.")
    usual = [name for name in COMPARED[: None if roar else 1] if name in offered] or offered
    return offered if "all" in asked else list(dict.fromkeys(asked)) or usual


def _maps(model: "Model", examples: "Examples", methods: list[str]) -> dict[str, "Array"]:
    from insula.models.evaluation.progress import Steps
    from insula.models.explain.methods import OCCLUSION, Predictor, class_maps
    from insula.service.cli._progress import progress_bar

    network: Predictor = model
    if methods != [OCCLUSION]:
        from insula.models.networks.network import Network

        network = Network.load(model)
    with progress_bar("Explaining") as progress:
        steps = Steps(progress, len(methods) * len(examples))
        return {
            name: class_maps(name, model if name == OCCLUSION else network, examples, steps)
            for name in methods
        }


def _roar(card: "Card", examples: "Examples", methods: list[str], out: Path) -> "Roar":
    from insula.models.explain.checkpoint import Checkpoint
    from insula.models.explain.roar import remove_and_retrain
    from insula.models.recipes import load_recipe
    from insula.service.cli._progress import long_progress

    recipe, path = load_recipe(card.recipe, **card.settings), out.with_suffix(".roar.json")
    if checkpoint := Checkpoint(path, recipe, examples):
        print(f"Resuming from {path}, which holds {len(checkpoint)} fits.", file=sys.stderr)
    try:
        with long_progress("Retraining") as progress:
            return remove_and_retrain(recipe, examples, methods, checkpoint, progress)
    except KeyboardInterrupt:
        print(f"Stopped after {len(checkpoint)} fits. The same command resumes.", file=sys.stderr)
        raise
