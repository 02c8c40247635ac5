import shutil

import pytest

from support.lms import UNIT_2, Week


@pytest.fixture(scope="session")
def unit_2_template(full_template, tmp_path_factory):
    """A course of unit 2 alone, which is quick to copy."""

    def others(folder, names):
        return [name for name in names if name == "gradkit" or name[:1].isdigit() and name[1] == "-" and name != UNIT_2]

    return shutil.copytree(full_template, tmp_path_factory.mktemp("unit-2") / "course", ignore=others)


@pytest.fixture
def week(unit_2_template, tmp_path):
    return Week(unit_2_template, tmp_path)
