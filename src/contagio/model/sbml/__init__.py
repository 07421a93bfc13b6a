"""SBML in and out. Its oddities stay in this package, which needs the sbml extra."""

from contagio.base.errors import require_extra

require_extra("sbml", "libsbml")
