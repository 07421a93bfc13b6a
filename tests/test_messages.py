import re
import string

import pytest

from contagio.app.labels import as_field, buttons
from contagio.base.messages import _, _catalogue, language
from contagio.base.options import as_argument, as_flag, naming_options, option
from contagio.intake.series import COLUMNS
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


@pytest.mark.parametrize(("count", "expected"), [(1, "1 link"), (2, "2 links"), (0, "0 links")])
def test_a_word_suits_its_number(count, expected):
    assert str(_("{n} {n:|link|links}", n=count)) == expected


@pytest.mark.parametrize(
    ("naming", "expected"),
    [
        (as_flag, 'Add --cumulative, --set aids_by_cd4=1 or --column deaths="--all dead". --by'),
        (as_argument, "Add cumulative=True, values={'aids_by_cd4': 1} or columns={'deaths': '--all dead'}. --by"),
        (
            as_field,
            'Add the option "The counts are running totals", the option "CD4 <200 also counts as AIDS" or the meaning '
            '"Deaths among the diagnosed" for "--all dead". --by',
        ),
    ],
)
def test_each_interface_names_an_option_in_its_own_way_and_leaves_users_text_alone(naming, expected):
    remedy = option("--column", "deaths", "--all dead")
    message = _("Add --cumulative, --set aids_by_cd4=1 or {remedy}. {text}", remedy=remedy, text="--by")
    with naming_options(naming):
        assert str(message) == expected
    applied = [(button["field"], button["value"]) for button in buttons(message.options)]
    assert applied == [("cumulative", "1"), ("set:aids_by_cd4", "1"), ("column:deaths", "--all dead")]


def test_no_spanish_sentence_holds_the_identifier_of_a_column():
    for english, spanish in translations().items():
        words = re.findall(r"\w+", re.sub(r"\{[^}]*\}|\w+ ?=", "", spanish))
        assert set(words).isdisjoint(COLUMNS) or "--by population" in english, spanish
