"""Warnings that count records, without showing anybody."""

import numpy as np

from contagio.base.messages import Message, _
from contagio.intake.account import Account

# A smaller count could identify people. The message in `warn_of` states this number too.
FEWEST_DISCLOSED = 5


def warn_of(account: Account, code: str, text: Message, count: int | np.integer) -> None:
    """So few people that they could be recognised are not counted out."""
    if count >= FEWEST_DISCLOSED:
        account.say_and_warn(code, _("{text}: {count:count}.", text=text, count=int(count)))
    elif count:
        account.say_and_warn(code, _("{text}: fewer than 5.", text=text))
