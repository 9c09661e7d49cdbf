"""Each module here that defines `recipe` is the recipe of its name. Plug-ins add others."""

import importlib
import inspect
import logging
import pkgutil
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib.metadata import EntryPoint
from typing import TYPE_CHECKING, Any

from insula.dsp.errors import InputError
from insula.models import entry_points

if TYPE_CHECKING:
    from insula.models.recipe import Recipe

log = logging.getLogger(__name__)

GROUP = "insula.recipes"
# Cards of shipped models bear these, and the pipeline tells such models by them.
_SHIPPED_NAMES = ("arousal",)


def recipe_names() -> list[str]:
    return [*_own_names(), *_plugins()]


def check_recipe(name: str) -> str:
    if name not in recipe_names():
        raise InputError(f"there is no recipe {name!r}. Choose from {', '.join(recipe_names())}.")
    return name


def load_recipe(name: str, **settings: Any) -> "Recipe":
    """Make a recipe; `load_recipe(card.recipe, **card.settings)` is the one that made a card."""
    if entry := _plugins().get(check_recipe(name)):
        return _plugin_recipe(entry, settings)
    return _made(name, importlib.import_module(f"{__name__}.{name}").recipe, settings)


def _made(name: str, make: Callable[..., "Recipe"], settings: dict[str, Any]) -> "Recipe":
    for key in settings.keys() - inspect.signature(make).parameters.keys():
        raise InputError(f"the recipe {name} has no option --{key}. Leave it out.")
    return make(**settings)


def _own_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]


@cache
def _plugins() -> dict[str, EntryPoint]:
    """None is imported until it is asked for, since a recipe's libraries are heavy."""
    found: dict[str, EntryPoint] = {}
    for entry in entry_points.installed(GROUP):
        if entry.name in (*_own_names(), *_SHIPPED_NAMES, *found):
            log.warning("the recipe %s is skipped: its name is taken", entry_points.describe(entry))
        else:
            found[entry.name] = entry
    return found


def _plugin_recipe(entry: EntryPoint, settings: dict[str, Any]) -> "Recipe":
    try:
        recipe = _made(entry.name, entry_points.load(entry), settings)
        if recipe.inputs.kind not in ("trials", "windows"):
            raise ValueError("its inputs must be `trials` or `windows`")
        return replace(recipe, name=entry.name)
    except InputError:
        raise
    except entry_points.LOAD_ERRORS as error:
        raise InputError(
            f"the recipe {entry_points.describe(entry)} cannot be loaded "
            f"({type(error).__name__}: {error}). Mend that package, or choose another recipe."
        ) from error
