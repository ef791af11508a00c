# Discrimination among people with the same potential outcome, from a lottery, a reform or a cut-off.
format: 1
kind: natural-experiment
name: My natural experiment

# This runs on synthetic prosecutions. For your own cases, replace this line with the `data` block below.
synthetic: {cases: 50000}
# data:
#   cases: cases.csv            # one row for each case; CSV, Excel, Stata or Parquet
#   columns:                    # our name: yours
#     group: race
#     treated: prosecuted       # 1 or 0
#     outcome: reoffended       # 1 or 0, or a number with a few values; empty where unseen
#     instrument: lottery       # for iv
#     # county: county          # for did
#     # time: filed             # for did
#     # adoption: first_year    # for did: when the county adopts, or 0 for never
#     # running: score          # for rd
#     # weight: weight
#     # cluster: defendant
#   covariates: [age, prior_record]   # for the adjusted gap and the checks
#   cells: [offense_type]             # bounds are found within each cell, then averaged

groups: [white, minority]       # a gap is the first minus the second

design: iv                      # iv: a binary instrument; did: a reform; rd: a cut-off
# adoption: {King: 2010-10-01}  # did: when each reforming county began, if no column says
# cutoff: 50                    # rd: this value or more is above the cut-off
# bandwidth: 20                 # rd: how far to look on each side; leave it out to let the data choose

condition_on: treated-outcome   # or untreated-outcome, or treatment-effect
assumptions: [monotone, worst-case, linear]   # also sign; the first leads the report
bootstrap: 1000
seed: 1
