format: 1
kind: court
name: How often judges stay at home
rotation: {policy: lottery}
policies:
  never: {rotation: {home_probability: 0}}
  quarter: {rotation: {home_probability: 0.25}}
  half: {rotation: {home_probability: 0.5}}
  three-quarters: {rotation: {home_probability: 0.75}}
  always: {rotation: {home_probability: 1}}
