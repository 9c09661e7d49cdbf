"""State with named fields, which a kernel reads and changes in place."""

from collections.abc import MutableSequence
from typing import Annotated, Any, ClassVar, Self, cast, get_args, get_origin

import numpy as np


class Record:
    """Declares the fields of a structured array, as a dataclass would.

    A field is a float, an int, a bool, a record, or `Annotated[Array, length]`. Only in a kernel
    are the fields attributes: Python must index them by name, which is slow.
    """

    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        fields = [(name, _field(hint)) for name, hint in cls.__annotations__.items()]
        cls.dtype = np.dtype(fields, align=True)

    @classmethod
    def new(cls, count: int = 1, **values: float) -> MutableSequence[Self]:
        """Return an array of records, in which each field that is not given is 0."""
        records = np.zeros(count, cls.dtype)
        for name, value in values.items():
            records[name] = value
        return cast(MutableSequence[Self], records)


def _field(hint: Any) -> Any:
    return (float, get_args(hint)[1:]) if get_origin(hint) is Annotated else hint


# What `Record.new` returns. A lone record is passed in its array, which numba unpacks faster.
Records = MutableSequence
