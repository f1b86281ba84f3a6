import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from automark.data.photons import time_order

times = st.floats(-1e12, 1e12) | st.sampled_from([0.0, 1e-9, 2e-9, 1.0])


@given(st.lists(times, min_size=1))
def test_the_quick_order_is_numpys_stable_one(time):
    assert (time_order(np.array(time)) == np.argsort(time, kind="stable")).all()
