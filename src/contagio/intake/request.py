"""What the user has said about a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from contagio.base.errors import InputError, suggestion
from contagio.base.messages import _
from contagio.intake.labels import key
from contagio.intake.roles import NAMES
from contagio.tables.grid import as_text, clean

Where = Mapping[str, Any]
ROLES = tuple(name for name in NAMES if name != "group")


@dataclass(frozen=True)
class Reading:
    """`columns` gives the label of each role, or "" to do without it. `add` names columns whose rows do not overlap."""

    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    by: str | None = None
    add: tuple[str, ...] = ()
    cumulative: bool = False
    hiv_excludes_aids: bool = False
    sheet: str | None = None
    decimal: str | None = None

    @property
    def named_strata(self) -> tuple[str, ...]:
        return (*self.where, *self.add, *([self.by] if self.by else []))

    def chosen_in(self, column: str) -> list[str]:
        return [value for name, values in self.where.items() if key(name) == key(column) for value in values]


def reading(
    *,
    columns: Mapping[str, str] | None = None,
    where: Where | None = None,
    add: str | Iterable[str] = (),
    **options: Any,
) -> Reading:
    """The request that the public arguments stand for."""
    chosen = {str(column): _texts(values) for column, values in (where or {}).items()}
    return Reading(columns=_checked_roles(columns or {}), where=chosen, add=_texts(add), **options)


def _texts(values: Any) -> tuple[str, ...]:
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return tuple(as_text(clean(value)) for value in (values if several else [values]))


def _checked_roles(columns: Mapping[str, str]) -> dict[str, str]:
    """The user's roles for headings, accepted either way round."""
    roles = {}
    for role, heading in columns.items():
        if role not in ROLES and heading in ROLES:
            role, heading = heading, role
        if role not in ROLES:
            raise InputError(
                _("{name:q} is not a column that contagio uses. {hint}", name=role, hint=suggestion(role, ROLES))
            )
        roles[role] = as_text(clean(heading))
    return roles
