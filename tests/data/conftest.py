import pytest

import gsym as gs


@pytest.fixture
def read(tmp_path):
    """Read claims from a text, in which " / " may stand for a line end."""

    def reading(text, saved_as="utf-8", **options):
        (tmp_path / "claims.csv").write_bytes(text.replace(" / ", "\n").encode(saved_as))
        return gs.read_claims(tmp_path / "claims.csv", **options)

    return reading
