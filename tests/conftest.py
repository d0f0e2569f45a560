import gc
import os
import shutil

import matplotlib
import pytest
from hypothesis import settings

import countlib as cl
from countlib.cli import main

os.environ["OMP_NUM_THREADS"] = "1"  # for kernels and workers, which share the cores with pytest
gc.set_threshold(20_000)  # the libraries' many objects make each search for garbage slow
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def new_course(tmp_path_factory):
    root = tmp_path_factory.mktemp("course")
    assert main(["course", "init", str(root)]) == 0
    return root


@pytest.fixture
def course(new_course, tmp_path):
    return shutil.copytree(new_course, tmp_path / "Stats [301] été 100%")


@pytest.fixture
def read(tmp_path):
    """Read texts as the files of one station."""

    def read(*contents, **options):
        for number, content in enumerate(contents):
            raw = content if isinstance(content, bytes) else content.encode()
            (tmp_path / f"station{number}.txt").write_bytes(raw)
        return cl.read_station(
            [tmp_path / f"station{n}.txt" for n in range(len(contents))], **options
        )

    return read
