import os
import tempfile

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("battery")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Keep the tests out of the user's cache. Worker processes inherit the folder."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="derive-cache-")
        config.add_cleanup(folder.cleanup)
        os.environ["DERIVE_CACHE"] = folder.name
    # The default would change to C whenever enough work has been done, so a result could depend on the order.
    os.environ.setdefault("DERIVE_BACKEND", "numpy")


@pytest.fixture
def write_spec(tmp_path):
    def write(content, name="spec.toml"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
