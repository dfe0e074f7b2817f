import pytest

from leasewise import Live


@pytest.fixture
def live(clinics, tmp_path):
    return Live.start(tmp_path / "state", clinics, "nearest")
