import pytest
from gnuradio import pacd


@pytest.fixture(params=pacd.simd_targets())
def target(request):
    with pacd.use_simd_target(request.param):
        yield request.param


@pytest.fixture(params=[name for name in pacd.simd_targets() if name != "portable"])
def tuned_target(request):
    with pacd.use_simd_target(request.param):
        yield request.param
