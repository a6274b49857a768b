"""Sort flat keyword options into the dataclasses that own them."""

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Settings = TypeVar("Settings", bound="DataclassInstance")


def from_options(kind: type[Settings], options: Mapping[str, object]) -> Settings:
    return kind(**{f.name: options[f.name] for f in fields(kind) if f.name in options})
