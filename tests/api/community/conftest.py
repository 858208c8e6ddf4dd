from functools import partial

import pytest

from tests.api.community.street import Street


@pytest.fixture
def street(bench):
    """In this process, so that a test decides when the worker runs."""
    return partial(Street, bench.new_site)
