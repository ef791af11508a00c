# The design of the published study: a judge in every county every week, assigned by lottery.
# It holds nearly three times the real court days, yet fewer than the busiest counties need.
format: 1
kind: court
name: The study's own design against the observed calendar
shopping: {rule: best-offer}
policies:
  observed: {}
  study:
    terms: every-week
    trials: scheduled
    rotation: {policy: lottery, home_probability: 0.5}
  study-at-real-capacity:
    trials: scheduled
    rotation: {policy: lottery, home_probability: 0.5}
