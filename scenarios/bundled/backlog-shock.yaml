# 5,000 cases is about what fifteen weeks without court would leave.
format: 1
kind: court
name: Working off a sudden backlog
weeks: 104
starting_backlog: 5000
policies:
  shock: {}
  no-shock: {starting_backlog: 0}
  terms-by-caseload: {terms: by-caseload}
  five-more-judges: {added_judges: 5}
