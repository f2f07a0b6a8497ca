"""The site file's keys as data, for the template, the reference, forms and error messages."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from pocmeter.site.model import Site
from pocmeter.site.section import PathKey


def alternatives(annotation: Any) -> list[Any]:
    """The types that an annotation allows, without None and without constraints."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return alternatives(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return [kind for member in get_args(annotation) for kind in alternatives(member)]
    return [] if annotation is NoneType else [annotation]


def is_model(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def model_within(annotation: Any) -> type[BaseModel] | None:
    """The model of a table, or of each entry in a list or map of tables."""
    for kind in alternatives(annotation):
        if is_model(kind):
            return kind  # type: ignore[no-any-return]
        if get_origin(kind) in (tuple, list, dict):
            for member in get_args(kind):
                if model := model_within(member):
                    return model
    return None


@dataclass(frozen=True)
class SiteKey:
    #: The tables that hold the key, then its name: ("supply", "lines", "length_m").
    path: tuple[str, ...]
    field: FieldInfo

    @property
    def name(self) -> str:
        return self.path[-1]

    @property
    def table(self) -> str:
        return ".".join(self.path[:-1])

    @property
    def children(self) -> list["SiteKey"]:
        model = model_within(self.field.annotation)
        return keys_of(model, self.path) if model else []

    @property
    def container(self) -> Any:
        """tuple, list or dict where the key holds several entries."""
        origins = [get_origin(kind) for kind in alternatives(self.field.annotation)]
        return next((origin for origin in origins if origin in (tuple, list, dict)), None)

    @property
    def heading(self) -> str:
        """How TOML opens the key as a table of its own."""
        dotted = ".".join(self.path)
        if self.container is dict:
            names = get_args(get_args(alternatives(self.field.annotation)[0])[0])
            return f"[{dotted}.{names[0] if names else 'name'}]"
        return f"[[{dotted}]]" if self.container else f"[{dotted}]"

    @property
    def choices(self) -> list[Any]:
        kinds = alternatives(self.field.annotation)
        return [value for kind in kinds if get_origin(kind) is Literal for value in get_args(kind)]

    @property
    def path_rule(self) -> PathKey | None:
        """None unless the key names a file, a folder or a device."""
        return next((mark for mark in self.field.metadata if isinstance(mark, PathKey)), None)

    @property
    def default(self) -> Any:
        """None where there is no default, or where it depends on other keys."""
        if self.field.is_required() or self.field.default_factory_takes_validated_data:
            return None
        return to_jsonable_python(self.field.get_default(call_default_factory=True))


def keys_of(model: type[BaseModel] = Site, path: tuple[str, ...] = ()) -> list[SiteKey]:
    """A model's own keys. Those of `Site` are its tables."""
    return [
        SiteKey((*path, field.alias or name), field) for name, field in model.model_fields.items()
    ]


def all_keys(keys: list[SiteKey] | None = None) -> Iterator[SiteKey]:
    for key in keys_of() if keys is None else keys:
        yield key
        yield from all_keys(key.children)
