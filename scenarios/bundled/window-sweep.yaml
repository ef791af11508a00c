# Run with `courtsim sweep window-sweep --out out`.
format: 1
kind: court
name: Statewide rotation at each window and cost of delay
sentencing_models: [judge-effects]
policies:
  observed: {}
  statewide: {rotation: {policy: statewide}}
sweep:
  shopping.window_weeks: [1, 2, 4, 8]
  shopping.delay_cost_months_per_week: [0.1, 1]
