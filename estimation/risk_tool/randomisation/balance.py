"""Are the arms alike in what was known before they were drawn?"""

from dataclasses import asdict

import numpy as np
import pandas as pd
from scipy import special

from estimation.arrays import Ints
from estimation.risk_tool.randomisation.layout import Layout
from estimation.risk_tool.trial import EVERYONE, Trial, ratio

# The chance that a sound trial fails the check, over all its terms.
LEVEL = 0.01
_UNEVEN_LEVEL = 1e-4


def balance(trial: Trial, terms: pd.DataFrame) -> pd.DataFrame:
    """A row for each column of `terms`: the arms' means, their difference, and whether chance explains it."""
    layout, values, everyone = Layout(trial), terms.to_numpy(float), trial.subgroups[EVERYONE]
    contrast = layout.contrast(values, everyone)
    interval, sizes = contrast.interval(), np.bincount(layout.block)
    # A rare trait that one arm happens to lack has too small an error there, so the test also tries the pooled one.
    pull = np.bincount(layout.block, layout.shares(everyone) ** 2) / np.maximum(sizes - 1, 1)
    deviations = (column - (np.bincount(layout.block, column) / sizes)[layout.block] for column in values.T)
    pooled = np.sqrt([pull[layout.block] @ deviation**2 for deviation in deviations])
    spread = values.std(axis=0)
    # The last term is for a trait that the blocks fix, whose difference and error are both rounding.
    error = np.maximum(np.maximum(contrast.se, pooled), 1e-6 * spread)
    p_value = 2 * special.stdtr(np.maximum(contrast.freedom, 1), -ratio(np.abs(interval.estimate), error))
    return pd.DataFrame(
        {
            "term": terms.columns,
            "mean_control": contrast.means[0],
            "mean_treated": contrast.means[1],
            **asdict(interval),
            "standardised": ratio(interval.estimate, spread),
            "p_value": p_value,
            "out_of_balance": 1 * (p_value * len(p_value) < LEVEL),
        }
    )


def arms_differ_by(trial: Trial, group: Ints) -> bool:
    """Whether groups differ in their treated share far more than drawing case by case within blocks allows."""
    block = trial.blocks()
    chance = (np.bincount(block, trial.treated) / np.bincount(block))[block]
    spread = chance * (1 - chance)
    variance = np.bincount(group, spread)
    excess = (np.bincount(group, trial.treated - chance) ** 2 / variance).sum()
    # In small groups with uneven arms the sum has a longer tail than χ², which is rescaled to match its variance.
    scale = max(1 + (np.bincount(group, spread * (1 - 6 * spread)) / variance**2).mean() / 2, 1)
    return len(variance) > 1 and bool(special.chdtrc((len(variance) - 1) / scale, excess / scale) < _UNEVEN_LEVEL)
