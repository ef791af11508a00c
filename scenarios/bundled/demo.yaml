format: 1
kind: court
name: Rotation policies in a synthetic South Carolina
seed: 1
replications: 10
policies:
  observed: {}
  no-shopping: {shopping: {enabled: false}}
  home: {rotation: {policy: home}}
  circuit: {rotation: {policy: circuit}}
  statewide: {rotation: {policy: statewide}}
