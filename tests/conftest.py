import signal

import pytest


@pytest.fixture(autouse=True)
def _default_ctrl_c():
    """A suite that is started in the background inherits an ignored SIGINT."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)
