# An invented court of six counties, whose cases run from filing to close. Run it with `courtsim forecast`.
format: 1
kind: court
name: Clearing a felony backlog
synthetic: whole-cases
weeks: 78
pretrial: {jail_cost_per_day: 110}
policies:
  as-is: {}
  sooner-hearings: {changes: [{from: 2024-09-02, hearing_gap: 0.8, counties: [Alder, Cedar]}]}
  fewer-adjournments: {changes: [{from: 2024-09-02, hearings: 0.8}]}
  more-judges: {changes: [{from: 2024-09-02, until: 2025-06-30, judge_days: 1.1}]}
  oldest-first: {changes: [{from: 2024-09-02, order: oldest-first}]}
target: {metric: pending_caseload, at_most: 1800, by: 2025-12-28, lever: hearing_gap}
