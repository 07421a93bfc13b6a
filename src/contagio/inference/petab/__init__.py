"""PEtab problems, turned into an ordinary model and its streams. This package needs the petab extra."""

from contagio.base.errors import require_extra

require_extra("petab", "petab", "libsbml", "yaml")
