"""If this fails, a program that was written against a release would break."""

import pytest

from tests.release.interface import PARTS
from tests.release.using import pinned


def breaks(released, now):
    return [
        f"{owner}: {fact} was {value!r}, and is {now.get(owner, {}).get(fact, 'gone')!r}"
        for owner, facts in released.items()
        for fact, value in facts.items()
        if now.get(owner, {}).get(fact, ...) != value
    ]


@pytest.mark.parametrize("part", PARTS)
def test_the_released_interface_stands(release, part):
    assert breaks(pinned(release, "interface")[part], PARTS[part]()) == []


def test_an_addition_is_no_break_but_a_change_or_a_removal_is():
    released = {"f": {"default of x": None}}
    assert not breaks(released, {"f": {"default of x": None, "default of y": 1}, "g": {}})
    assert all(breaks(released, now) for now in ({"f": {"default of x": 1}}, {"f": {}}, {}))
