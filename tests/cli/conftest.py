import pytest


@pytest.fixture
def ppa(command):
    return command
