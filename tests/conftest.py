import os

import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import write_folder

os.environ.setdefault("LEASEWISE_WORKERS", "1")  # The suite fills the cores by itself.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def clinics(tmp_path):
    return write_folder(tmp_path / "clinics")
