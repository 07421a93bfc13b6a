"""Clinical stages as CDC, WHO and national offices write them."""

import re
from collections.abc import Sequence
from enum import Enum, auto

from contagio.intake.labels import label, plain
from contagio.intake.lexicon import Term

_CODE = r"([0-4]|iv|i{1,3}|[abc])(?: [1-3])?\b"
_AFTER_THE_WORD = re.compile(
    rf"\b(?:stages?|estadios?|estagio|etapa|fase|stade|stadium|categor\w+|cdc|oms|who)(?: clinic\w+)? {_CODE}"
)
_ALONE = re.compile(_CODE)
_FOURTH = ("4", "iv")


class Stage(Enum):
    AIDS = auto()
    EARLIER = auto()
    UNKNOWN = auto()


def stages_of(texts: Sequence[str], coded: bool, announced: bool, who: bool = False) -> list[Stage | None]:
    """The stage that each label names, or None.

    Bare codes such as C or 3 count only if `coded`, and a bare "HIV" only where stages are `announced`. Stage 3 is
    AIDS for CDC, but not for WHO, whose scale shows itself by having a stage 4.
    """
    codes = [_code(plain(text), coded or announced) for text in texts]
    aids_codes = ("c", *_FOURTH) if who or set(codes) & set(_FOURTH) else ("c", "3", "iii")
    labels = [label(text) for text in texts]
    has_aids = any(found.has(Term.AIDS, Term.WITH_AIDS) for found in labels)
    has_earlier = any(found.has(Term.NOT_AIDS) for found in labels) or any(c and c not in aids_codes for c in codes)
    has_bare_hiv = any(found.has(Term.HIV) and not found.has(Term.NOT_AIDS) for found in labels)
    stages: list[Stage | None] = []
    for found, code in zip(labels, codes, strict=True):
        if found.has(Term.AIDS, Term.WITH_AIDS, Term.CONCURRENT) or code in aids_codes:
            stages.append(Stage.AIDS)
        elif (
            found.has(Term.NOT_AIDS)
            or code
            or (announced and found.has(Term.HIV) and not found.has(Term.TOTAL) and (coded or not has_earlier))
        ):
            stages.append(Stage.EARLIER)
        elif coded and found.has(Term.HIV_OR_AIDS) and has_bare_hiv and not has_aids:
            stages.append(Stage.AIDS)
        elif found.has(Term.UNSPECIFIED) or (coded and not found.terms - {Term.FILLER}):
            stages.append(Stage.UNKNOWN)
        else:
            stages.append(None)
    return stages


def _code(text: str, alone: bool) -> str | None:
    found = _AFTER_THE_WORD.search(text) or (_ALONE.fullmatch(text) if alone else None)
    return found[1] if found else None
