"""A fixture that reads texts as the files of one station."""

import pytest

import countlib as cl


@pytest.fixture
def read(tmp_path):
    def read(*contents, **options):
        for number, content in enumerate(contents):
            raw = content if isinstance(content, bytes) else content.encode()
            (tmp_path / f"station{number}.txt").write_bytes(raw)
        return cl.read_station(
            [tmp_path / f"station{n}.txt" for n in range(len(contents))], **options
        )

    return read
