"""What `fit` is asked, whether by its arguments or by a PEtab problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from contagio.base.errors import Notice
from contagio.inference.model_fit import Setting
from contagio.model.model import Model

if TYPE_CHECKING:
    from contagio.inference.posterior.priors import Prior


@dataclass(frozen=True)
class Task:
    """`priors` are the problem's own. `nominal_log_likelihood` is at the values that it came with, if it has any."""

    model: Model
    setting: Setting
    inputs: tuple[Path, ...]
    notices: Sequence[Notice] = ()
    priors: Mapping[str, "Prior"] = field(default_factory=dict)
    nominal_log_likelihood: float | None = None
