"""Sort flat keyword options into the dataclasses that own them."""

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Owner = TypeVar("Owner", bound="DataclassInstance")


def from_options(kind: type[Owner], options: Mapping[str, object]) -> Owner:
    return kind(**{f.name: options[f.name] for f in fields(kind) if f.name in options})
