"""One suite for all adapters. A test skips each backend or framework that is not installed."""

import pytest

from tests.adapters import frameworks


@pytest.fixture(params=frameworks.BACKENDS)
def backend(request):
    """The name of each backend."""
    pytest.importorskip(request.param)
    return request.param


@pytest.fixture(params=frameworks.BACKENDS[1:])
def other_backend(request):
    """The name of each backend but NumPy."""
    pytest.importorskip(request.param)
    return request.param
