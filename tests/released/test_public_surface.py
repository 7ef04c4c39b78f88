"""Programs written against a release keep working."""

from pathlib import Path

import pytest

from tests.released.public_surface import public_surface


@pytest.mark.parametrize("release", ["8e22eee", "da208c2"])
def test_all_that_was_public_is_still_there_with_its_default(release):
    released = Path(__file__).with_name(f"{release}.txt").read_text(encoding="utf-8").splitlines()
    assert len(released) > 500
    assert sorted(set(released) - public_surface()) == []
