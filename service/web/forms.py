"""What routes take as a request's body."""

from typing import Any, TypeVar

import msgspec
from pydantic import BaseModel, ConfigDict

from insula.dsp.errors import InputError

_Struct = TypeVar("_Struct", bound=msgspec.Struct)


class Form(BaseModel):
    # A mistyped key is refused, and not passed over.
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class TextForm(Form):
    # What a person types has stray spaces at its ends.
    model_config = ConfigDict(str_strip_whitespace=True)


def converted(fields: dict[str, Any], type_: type[_Struct], what: str) -> _Struct:
    """For a body that one of the service's own structs defines."""
    try:
        return msgspec.convert(fields, type_)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise InputError(f"bad {what}: {error}".replace("`$.", "`")) from error
