import pytest


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    """Save text or bytes, and return the path. One file is reused, so Hypothesis may use this."""
    path = tmp_path_factory.mktemp("files") / "field.csv"

    def write(content, encoding="utf-8"):
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
