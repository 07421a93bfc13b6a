import pytest
from intake.small_tables import Reading

import contagio


@pytest.fixture
def reading(write):
    def read(content, name=None, **options):
        name = name or ("data.xlsx" if isinstance(content, bytes) else "data.csv")
        return Reading(contagio.check(write(content, name), **options))

    return read


@pytest.fixture
def refusal(reading):
    def refuse(content, name=None, **options):
        with pytest.raises(contagio.InputError) as caught:
            reading(content, name, **options)
        return str(caught.value)

    return refuse
