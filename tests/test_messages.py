import string

import pytest

from contagio.base.messages import _, _catalogue, language
from tools.messages import source_texts, translations


def fields(template):
    """Each language has its own plurals, but only of numbers that the text shows."""
    found = [(name, spec) for _text, name, spec, _conversion in string.Formatter().parse(template) if name]
    shown = sorted(field for field in found if not field[1].startswith("|"))
    assert {name for name, _spec in found} == {name for name, _spec in shown}
    return shown


def test_every_text_has_a_spanish_translation_with_the_same_fields():
    known = translations()
    assert [text for text in source_texts() if not known.get(text) or fields(known[text]) != fields(text)] == []
    assert known.keys() == set(source_texts())


def test_the_quick_reader_agrees_with_babel():
    assert _catalogue("es") == translations()


@pytest.mark.parametrize(("code", "expected"), [("en", "12,300 99.6% 0.25"), ("es", "12\xa0300 99,6\xa0% 0,25")])
def test_numbers_follow_the_language(code, expected):
    with language(code):
        assert str(_("{a:about} {b:percent} {c}", a=12345, b=0.996, c=0.25)) == expected
