"""The event classes as plain descriptions. One that Unity's JsonUtility cannot read is refused."""

import inspect
from dataclasses import dataclass

import msgspec
from msgspec import inspect as types

SCALARS = {
    types.BoolType: "boolean",
    types.IntType: "integer",
    types.FloatType: "number",
    types.StrType: "string",
}


class NotFlatError(TypeError):
    """An event is not one flat object with fixed keys."""


@dataclass(frozen=True)
class Field:
    name: str
    kind: str
    """The JSON Schema type."""
    doc: str
    item: "Shape | None" = None
    """What an array holds."""


@dataclass(frozen=True)
class Shape:
    """An event, or an item of one of its arrays."""

    name: str
    tag: str
    doc: str
    fields: tuple[Field, ...]
    parent: "Shape | None" = None

    @property
    def summary(self) -> str:
        return " ".join(self.doc.split("\n\n")[0].split())

    @property
    def own_fields(self) -> list[Field]:
        inherited = {field.name for field in self.parent.fields} if self.parent else set()
        return [field for field in self.fields if field.name not in inherited]

    @property
    def items(self) -> list["Shape"]:
        return [field.item for field in self.fields if field.item]


def shape_of(cls: type[msgspec.Struct], is_item: bool = False) -> Shape:
    info, config = types.type_info(cls), cls.__struct_config__
    assert isinstance(info, types.StructType)
    if config.omit_defaults or config.array_like:
        raise NotFlatError(f"{cls.__name__} must be an object that always has all of its keys")
    tag = "" if config.tag in (None, cls.__name__) else str(config.tag)
    base = cls.__bases__[0]
    return Shape(
        name=f"{tag.title().replace('_', '')}Event" if tag else cls.__name__,
        tag=tag,
        doc=inspect.cleandoc(cls.__doc__ or ""),
        fields=tuple(_field(cls, field, is_item) for field in info.fields),
        parent=None if base is msgspec.Struct else shape_of(base),
    )


def _field(owner: type, field: types.Field, is_in_item: bool) -> Field:
    where, type_ = f"{owner.__name__}.{field.name}", field.type
    if not isinstance(type_, types.Metadata) or not type_.extra_json_schema:
        raise NotFlatError(f"{where} needs a description: annotate it with doc(...)")
    doc, type_ = type_.extra_json_schema["description"], type_.type
    if type(type_) in SCALARS:
        return Field(field.encode_name, SCALARS[type(type_)], doc)
    is_list = isinstance(type_, types.ListType) and not is_in_item
    if is_list and isinstance(item := getattr(type_, "item_type", None), types.StructType):
        return Field(field.encode_name, "array", doc, shape_of(item.cls, is_item=True))
    raise NotFlatError(f"{where} must be a bool, int, float, str, or a list of structs of those")
