import pytest


@pytest.fixture
def rig(kind):
    from link_rig import Rig  # needs pymavlink, which each test file skips without

    with Rig(kind) as rig:
        yield rig.engage()
