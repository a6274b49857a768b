import pytest

from tests.support import coffee, photo, save
from tests.workers import COUNT, TREE


@pytest.fixture
def tree():
    for name in TREE:
        save(f"in/{name}", photo())


@pytest.fixture
def many():
    for number in range(COUNT):
        save(f"many/{number:02}.png", coffee("L")[:300, number : number + 400])


@pytest.fixture
def three():
    for name in "abc":
        save(f"in/{name}.png", photo())
