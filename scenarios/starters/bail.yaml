format: 1
kind: bail
name: Disparate impact in bail decisions
seed: 1

data:
  synthetic_cases: 100000        # replace this line with one of the next two
  # cases: hearings.csv          # a row for each hearing
  # judges: judges.csv           # or a row for each judge: release_<group> and misconduct_<group>
  columns:                       # your names for our columns; remove the block for a table of judges
    judge: judge
    group: group
    released: released           # or `detained: <column>`
    misconduct: misconduct       # read only for the released
    strata: [court, month]       # judges are assigned at random within each combination of these
    person: person               # optional: to cluster by
    characteristics: [prior_arrests, felony]  # optional: for the balance test and the placebo
    # covariates: [felony]       # adjust the rates for these
    # subgroups: [felony]        # repeat the estimates within each value
    # region: court              # estimate each region on its own, then average
    # date: date                 # for split_sample and judge_time_effects

groups: [white, black]           # as your data spell them; gaps are the first minus the second
methods: [linear, local-linear, bounds, model]  # also: quadratic
bootstrap: 200
# placebo: true

# What would quotas change? Without data, `parameters: nyc-baseline` simulates New York's judges.
counterfactuals: [impact-raise, impact-raise-top-fifth]  # or: all
# quotas:
#   - {name: widest-half, gap: impact, move: raise, judge_share: 0.5}
#   - {name: at-least-75, release_rate: 0.75, move: raise}
judges: 60                       # on each simulated bench
replications: 50
