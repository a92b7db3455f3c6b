"""Each stage of the core alone, on each engine that has ranks."""

import pytest

from laws import LAWS


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.name)
def test_law(law, backend):
    law.run(backend, 0)
