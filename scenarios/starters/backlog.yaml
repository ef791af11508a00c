# A forecast of a court's pending cases. As it stands, it runs on an invented court:
#   courtsim forecast scenario.yaml --out out
format: 1
kind: court
name: My court's backlog

# To use your own court, remove the next line and fill in `data`. Paths are relative to this file.
synthetic: whole-cases
# data:
#   sentencing: cases.csv        # a row for each case, the open ones too
#   hearings: hearings.csv       # optional: case, date, judge, type
#   as_of: 2024-06-30            # where the forecast starts; by default the last filing
#   columns:                     # our name: yours. The two dates are all that is needed
#     filed: FILE_DATE
#     date: CLOSE_DATE           # blank while the case is open
#     case: CASE_NO
#     outcome: {column: RESULT, values: {Guilty plea: plea, Dismissed: dismissal}, otherwise: other}

seed: 1
weeks: 52

# The first policy is the baseline. `from` and `until` are dates or weeks' numbers.
# Levers multiply: filings, hearing_gap, hearings, dismissals, judge_days.
policies:
  as-is: {}
  sooner-hearings: {changes: [{from: 9, hearing_gap: 0.8}]}
  oldest-first: {changes: [{from: 9, order: oldest-first}]}

# The least change that would meet a target.
target: {metric: pending_caseload, at_most: 1800, lever: hearing_gap}
