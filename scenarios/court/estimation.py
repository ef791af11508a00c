"""The `estimation` block of a court scenario."""

from typing import Literal

from pydantic import Field

from calendars.imputation import Rule
from scenarios.base import Block


class Estimation(Block):
    trial_model: Literal["separate", "hurdle"] = "separate"
    """θ and τ from the study's separate logit and negative binomial, or from the hurdle model."""
    trial_costs: Literal["normal", "mixture", "exact"] = "normal"
    """The distribution from which c_d is drawn for cases that reveal only an interval."""
    impute_dates: Rule = "scheduled-days"
    """Spread undated cases over any day the judge was scheduled in the county, or only days with a sentence."""
    local_effects: bool = True
    """Whether a judge's effect on custody may differ by county. Of these keys, only this can change a saved model."""
    most_sentences_per_day: int | None = Field(None, ge=1)
    """Adam's service rates leave out a judge and county with a busier day than this. By default, the preset's limit."""
    other_days: Literal["with-sentences", "weighted"] = "with-sentences"
    """For service rates, days of other work count if they have a sentence, or all do, weighted by their pleas a day."""
