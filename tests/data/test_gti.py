import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from automark import InputError
from automark.data.gti import GTI

intervals = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6)
MIDDLES = np.arange(30) + 0.5


def seconds(pairs):
    """Which whole seconds are good, counted one by one."""
    return np.array([any(start < t < stop for start, stop in pairs) for t in MIDDLES])


@given(intervals, intervals)
def test_intervals_behave_as_sets_of_seconds(one, other):
    a, b = GTI(one), GTI(other)
    for gti, wanted in [
        (a & b, seconds(one) & seconds(other)),
        (a - b, seconds(one) & ~seconds(other)),
        (GTI.union([a, b]), seconds(one) | seconds(other)),
    ]:
        assert (gti.contains(MIDDLES) == wanted).all()
        assert gti.ontime == wanted.sum()
        assert (gti.seconds_between(np.arange(31)) == wanted).all()


def test_both_ends_are_good():
    assert list(GTI([1, 2]).contains(np.array([0.9, 1, 2, 2.1]))) == [False, True, True, False]


def test_intervals_must_be_pairs():
    with pytest.raises(InputError, match="two numbers"):
        GTI([1, 2, 3])
