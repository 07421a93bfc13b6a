"""Reading users' files in any usual encoding, and writing outputs without ever losing one."""

import codecs
import os
import secrets
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path

from contagio.base.errors import InputError, Place
from contagio.base.messages import _

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
# An encoding is judged from the start of a file: so many bytes for UTF-16, and so many for a code page.
_HEAD_BYTES = 4096
_SAMPLE_BYTES = 1_000_000
# Up to so many bytes outside ASCII are taken for Western accents, however few the other letters.
_FEW_ACCENTS = 20
_COMMON_LETTERS = frozenset("áéíóúüñãõâêôçàèäößÁÉÍÓÚÑÃÕÇÄÖÜ")


def read_bytes(path: Path, limit: int) -> bytes:
    place = Place(str(path))
    try:
        if path.is_dir():
            raise InputError(_("This is a folder. Give the name of a file."), place)
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > limit else file.read(limit + 1)
        if max(len(content), path.stat().st_size) > limit:
            raise InputError(_("The file is larger than the limit of {size:count} MB.", size=limit / 1e6), place)
    except FileNotFoundError:
        raise InputError(_("There is no such file. Check the name and the folder."), place) from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            _("The file cannot be read ({reason}). Close it in other programs and try again.", reason=_why(error)),
            place,
        ) from None
    return content


def decode(content: bytes, name: str) -> str:
    """Text with plain line ends and composed accents, whatever the encoding it was saved in."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeError:
        text = "\0"
    text = text.rstrip("\0\x1a") or text
    if "\0" in text:
        raise InputError(_("This is not a text file, or it is damaged. Save it again as UTF-8 text."), Place(name))
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n"))


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:_HEAD_BYTES]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return _legacy_encoding(content[:_SAMPLE_BYTES])
    return "utf-8"


def _legacy_encoding(sample: bytes) -> str:
    # General detectors misjudge a table that is all digits but for an "ñ", so the likely code pages go first.
    high = bytes(byte for byte in sample if byte >= 0x80)
    letters = sum(byte >= 0x41 for byte in sample)
    if len(high) > max(_FEW_ACCENTS, letters // 2):
        from charset_normalizer import from_bytes

        if guess := from_bytes(sample).best():
            return guess.encoding
    best = max(_WESTERN_CODE_PAGES, key=lambda page: sum(c in _COMMON_LETTERS for c in high.decode(page, "replace")))
    return "latin-1" if "\ufffd" in high.decode(best, "replace") else best


def write_files(contents: Mapping[Path, bytes], inputs: Iterable[Path] = ()) -> None:
    """Write every file in full beside its target before moving any into place. An input is never replaced."""
    for source in inputs:
        for target in contents:
            if target.exists() and source.exists() and target.samefile(source):
                raise InputError(
                    _("The results would overwrite this input file. Choose another place for them."), Place(str(target))
                )
    drafts = {target: target.with_name(f".{secrets.token_hex(6)}.part") for target in contents}
    try:
        for target, draft in drafts.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.exists():
                # Fails now, before anything is replaced, if Excel holds the file open.
                target.open("ab").close()
            draft.write_bytes(contents[target])
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        raise InputError(
            _(
                "The file cannot be written ({reason}). Close it if it is open, or choose another folder.",
                reason=_why(error),
            ),
            Place(str(target)),
        ) from None
    finally:
        for draft in drafts.values():
            if os.path.exists(draft):  # noqa: PTH110 (never raises, unlike Path.exists)
                draft.unlink()


def _why(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
