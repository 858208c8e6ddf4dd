import os

import pytest


@pytest.fixture(autouse=True, scope="module")
def no_settings_from_outside():
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("VOLTFAIR_")]:
            patch.delenv(name)
        yield
