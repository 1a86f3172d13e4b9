import signal

import pytest

from tests.support.differential import without_first_tree


@pytest.fixture
def no_first_tree():
    """For tests of the engines that a small model seldom reaches."""
    with without_first_tree():
        yield


@pytest.fixture(autouse=True)
def _default_ctrl_c():
    """A suite that is started in the background inherits an ignored SIGINT."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)
