"""How a setting is declared. Validation, listings and the reference page all come from this."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    other_keys: ClassVar[str] = ""  # in a list of tables, the free table that takes any keys not declared


class ConflictError(ValueError):
    """Values that are each allowed, but not together. `keys` are their names within the section."""

    def __init__(self, problem: str, *keys: str) -> None:
        super().__init__(problem)
        self.keys = keys


@dataclass(frozen=True)
class Declaration:
    """`aliases` are the paper's names. A setting with several values has one name for each in `item_aliases`."""

    default: Any
    doc: str
    unit: str
    source: str
    aliases: tuple[str, ...]
    item_aliases: tuple[str, ...]
    above: float | None
    at_least: float | None
    at_most: float | None

    @property
    def bounds(self) -> str:
        limits = (("above", self.above), ("at least", self.at_least), ("at most", self.at_most))
        return " and ".join(f"{word} {limit:,.10g}" for word, limit in limits if limit is not None)

    def allows(self, value: float) -> bool:
        return (
            (self.above is None or value > self.above)
            and (self.at_least is None or value >= self.at_least)
            and (self.at_most is None or value <= self.at_most)
        )


def parameter(
    default: Any,
    doc: str,
    *,
    unit: str = "",
    source: str = "",
    alias: str | tuple[str, ...] = (),
    items: tuple[str, ...] = (),
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
) -> Any:
    aliases = (alias,) if isinstance(alias, str) else alias
    field: Any = Field(default)
    field.metadata.append(Declaration(default, doc, unit, source, aliases, items, above, at_least, at_most))
    return field


def fraction(default: Any, doc: str, **details: Any) -> Any:
    return parameter(default, doc, at_least=0, at_most=1, **details)


def day_of_year(default: Any, doc: str, **details: Any) -> Any:
    return parameter(default, doc, unit="day of year", at_least=1, at_most=366, **details)


def switch(doc: str, *, alias: str | tuple[str, ...] = ()) -> Any:
    return parameter(True, doc, alias=alias, source=trace("section 3.1"))


def curve(at_10: float, at_90: float, doc: str, *, alias: str, **details: Any) -> Any:
    """A logistic curve (eq. 42), given by where it is 0.1 and where it is 0.9."""
    details = {"at_least": -1e6, "at_most": 1e6, **details}
    return parameter((at_10, at_90), f"{doc} is 0.1, and 0.9.", items=(f"{alias}1", f"{alias}9"), **details)


def numbered(stem: str, count: int) -> tuple[str, ...]:
    return tuple(f"{stem}{number}" for number in range(1, count + 1))


def trace(place: str) -> str:
    return f"Ayllón et al. 2016, TRACE {place}"


AUTHORS_FILE = "Ayllón et al. 2016, the model's parameter file"

Curve = tuple[float, float]


def declarations(section: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, Declaration, Any]]:
    """Every setting under `section`: its dotted key, its declaration and its type."""
    for name, field in section.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            yield from declarations(field.annotation, f"{prefix}{name}.")
        else:
            declaration = next(item for item in field.metadata if isinstance(item, Declaration))
            yield prefix + name, declaration, field.annotation
