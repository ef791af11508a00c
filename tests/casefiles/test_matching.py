import pandas as pd
import pytest

from casefiles.errors import InputError
from casefiles.matching import match
from casefiles.reading import read_table


@pytest.mark.parametrize(
    ("column", "cells", "wanted", "expected"),
    [
        ("race", ["WHITE", "black ", "Asian"], ["white", "Black"], [0, 1, -1]),
        ("group", ["yes", "No", "1"], ["0", "1"], [1, 0, 1]),
        ("black", ["White", "Black"], ["0", "1"], [0, 1]),
        ("dose", ["1.5", "15", "-15"], ["15", "1,5"], [1, 0, -1]),
        ("age", ["<25", "25+"], ["25+", "<25"], [1, 0]),
    ],
)
def test_values_match_however_they_are_spelled(column, cells, wanted, expected):
    table = read_table(pd.DataFrame({column: cells}))
    assert list(match(table, column, [[value] for value in wanted], "groups")) == expected


@pytest.mark.parametrize(
    ("cells", "wanted"), [(["White", "Black", "Asian"], ["0", "1"]), (["Black", "Asian"], ["White", "Black"])]
)
def test_one_race_never_stands_for_another(cells, wanted):
    with pytest.raises(InputError, match="no row has"):
        match(read_table(pd.DataFrame({"black": cells})), "black", [[value] for value in wanted], "groups")
