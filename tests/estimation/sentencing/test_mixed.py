import numpy as np
import pytest
from scipy import sparse

from estimation.sentencing.mixed import fit_mixed


@pytest.mark.parametrize("seed", [0, 7, 12, 16, 17, 40])
def test_a_fit_converges_where_judges_seldom_leave_their_county(seed):
    """Their own and their local effects can hardly be told apart, and one spread creeps toward zero."""
    rng = np.random.default_rng(seed)
    judge = rng.integers(60, size=900)
    custody = (rng.random(900) < 0.3 + 0.1 * np.sin(judge)).astype(float)
    pair = 2 * judge + (rng.random(900) < 0.1)
    intercept = sparse.csr_array(np.ones((900, 1)))
    both, alone = (fit_mixed("logit", custody, intercept, [(judge, 60), *more]) for more in ([(pair, 120)], []))
    assert both.converged and np.hypot(*both.sds) == pytest.approx(alone.sds[0], rel=0.15)
