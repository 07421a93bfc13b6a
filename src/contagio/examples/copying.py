"""`copy_examples`: the example files, for someone who has only the installed package."""

from dataclasses import dataclass
from pathlib import Path

from contagio.base.errors import Notice
from contagio.base.files import PathLike, write_files
from contagio.base.messages import _
from contagio.base.values import Columns
from contagio.report.document import Bullets, Document, Section
from contagio.report.result import Result, reproducible

_PACKAGE = Path(__file__).parent.parent
# A wheel holds the examples inside the package, and a checkout at its root.
FOLDER = _PACKAGE / "example_files" if (_PACKAGE / "example_files").is_dir() else _PACKAGE.parent.parent / "examples"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Examples(Result):
    folder: str
    files: tuple[str, ...]

    def _describe(self) -> Document:
        command = f'contagio estimate "{Path(self.folder, "simulated_country.csv")}" --out report'
        lead = [_("The examples are in {path}", path=self.folder), _("Try: {command}", command=command)]
        files = Section(_("Files"), [Bullets(self.files)])
        return Document(title=_("Examples"), subtitle="", lead=lead, sections=[files])

    def _tables(self) -> dict[str, Columns]:
        return {"files": {"file": list(self.files)}}


@reproducible
def copy_examples(folder: PathLike = "examples") -> Examples:
    """Copy the example data, models and scenarios into a folder. A file that is already there is left alone."""
    sources = {path.relative_to(FOLDER).as_posix(): path.read_bytes() for path in sorted(FOLDER.rglob("*.*"))}
    present = [name for name in sources if Path(folder, name).is_file()]
    write_files({Path(folder, name): content for name, content in sources.items() if name not in present})
    kept = [name for name in present if Path(folder, name).read_bytes() != sources[name]]
    notice = Notice("files_kept", _("These files were already there, and were left as they are: {names}.", names=kept))
    return Examples(folder=str(folder), files=tuple(sources), warnings=(notice,) if kept else ())
