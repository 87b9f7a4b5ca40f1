import pytest


@pytest.fixture
def write(tmp_path):
    """Save text as UTF-8 with its line ends untouched, or bytes as they are; give the path."""

    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
