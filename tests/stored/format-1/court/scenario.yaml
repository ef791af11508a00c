format: 1
kind: court
name: A stored scenario on a stored model of a small synthetic court
model: model
seed: 3
replications: 2
warmup_weeks: 8
weeks: 26
sentencing_models: [bargaining, judge-effects]
parameter_draws: 2
precision: {half_widths: {mean_plea_months: 5}, max_replications: 4}
terms: observed
trials: queue
rotation: {policy: observed}
shopping: {enabled: true, window_weeks: 4, delay_cost_months_per_week: 0.1}
service_rates: auto
peak_utilisation: 0.9
homes: {1: Alder}
policies:
  observed: {}
  lottery: {terms: every-week, trials: scheduled, rotation: {policy: lottery, home_probability: 0.5, term_weeks: 2}}
  shock: {starting_backlog: {Cedar: 20}, added_judges: [Cedar], demand: {multiplier: 1.1, growth_per_year: 0.05}}
  given-pace: {terms: by-caseload, service_rates: {plea_days: 0.1, trial_days: 4}}
  bail: {pretrial: {parameters: nyc-baseline, policy: baseline, judges: 50, detention_cost_months_per_week: 0.25}}
calibrate: {window_weeks: [1, 4], delay_cost_months_per_week: [0.1]}
optimize:
  max_travel_km: 100
  shortest_posting_weeks: 1
  unavailable: {2: [[2010-02-01, 2010-02-12]]}
  move_terms: true
  finalists: 2
sweep: {shopping.window_weeks: [1, 4]}
