import shutil

import pytest

from modadc.resources import shipped


@pytest.fixture
def faulty_rtl(tmp_path):
    """A copy of the RTL with one piece of text replaced."""

    def plant(module, old, new):
        folder = shutil.copytree(shipped("rtl"), tmp_path / "faulty")
        path = folder / f"modadc_{module}.v"
        assert path.read_text().count(old) == 1
        path.write_text(path.read_text().replace(old, new))
        return folder

    return plant
