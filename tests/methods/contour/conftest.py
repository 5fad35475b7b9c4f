import numpy as np
import pytest


@pytest.fixture(autouse=True)
def _as_within_the_method():
    with np.errstate(all="ignore"):
        yield
