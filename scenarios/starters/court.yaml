# A court scenario. As it stands, it runs on the bundled synthetic state:
#   courtsim run scenario.yaml --out out
format: 1
kind: court
name: My comparison of rotation policies

# To use your own court, fill this in. Paths are relative to this file.
# data:
#   sentencing: records.csv      # a row for each sentenced case
#   calendars: calendar.csv      # optional: judge, date, county; or a folder of monthly workbooks
#   counties: counties.csv       # optional: county, circuit, lat, lon
#   columns: {judge: JUDGE_ID, sentence_months: MONTHS}  # our name: yours
# Or reuse what `courtsim fit` saved:
# model: fitted

seed: 1
replications: 10
warmup_weeks: 26
weeks: 52
sentencing_models: [bargaining, judge-effects]
parameter_draws: 30              # refits that put estimation error in the intervals
placebos: 19                     # refits on shuffled cases, which an effect on sentences must beat

terms: observed                  # when court is held: observed, every-week or by-caseload
rotation: {policy: observed}     # who sits: observed, home, circuit, statewide, lottery or file
trials: queue                    # or scheduled
shopping:
  window_weeks: 4                # how far ahead a defendant can book; how keenly is estimated from the records

# Each entry overrides the keys above. The first is the baseline.
policies:
  observed: {}
  home: {rotation: {policy: home}}
  statewide: {rotation: {policy: statewide, term_weeks: 4}}
