import pytest

from insula.service.sources.files import read_recording


@pytest.fixture
def read(tmp_path):
    def read_(content, name="walk.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(path, **options)

    return read_
