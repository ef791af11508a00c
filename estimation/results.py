"""The results table that every analysis shares: its own keys, then the same figure columns."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

FIGURES = ["estimate", "se", "ci_low", "ci_high"]


def results_table(
    rows: pd.DataFrame | Iterable[Mapping[str, object]], keys: Sequence[str], extra: Sequence[str] = ()
) -> pd.DataFrame:
    """One row per figure: `keys`, `estimate`, any `extra` figures, `se, ci_low, ci_high, unit`.

    Whatever a row leaves out is blank. Keys must tell the rows apart.
    """
    frame = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(list(rows))
    figures = [FIGURES[0], *extra, *FIGURES[1:]]
    columns = [*keys, *figures, "unit"]
    if unknown := [name for name in frame.columns if name not in columns]:
        raise ValueError(f"results have columns outside the table: {unknown}")
    frame = frame.reindex(columns=columns).astype(dict.fromkeys(figures, float) | {"unit": "str"})
    if (repeated := frame.duplicated(list(keys))).any():
        raise ValueError(f"two results share the keys {frame.loc[repeated, list(keys)].iloc[0].tolist()}")
    return frame.reset_index(drop=True)
