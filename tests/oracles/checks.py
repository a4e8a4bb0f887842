"""What it means for a figure to be right."""

import numpy as np


def assert_covers(figure, truth, *, within=1e-6, doubt=0.0):
    """The reported error covers the truth, itself known to `doubt`, and is `within` of it."""
    truth = np.asarray(truth, dtype=float)
    miss = abs(figure.value - truth)
    assert np.all(miss <= figure.error + doubt + 4e-16 * abs(truth)), (figure, truth)
    assert np.all(figure.error <= within * abs(truth) + 1e-12), figure
