import pytest

import misdir


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "bids").write_bytes(content if isinstance(content, bytes) else content.encode())
        return misdir.read(tmp_path / "bids", **options)

    return read
