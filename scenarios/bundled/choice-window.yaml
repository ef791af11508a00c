format: 1
kind: court
name: How far ahead defendants may book
policies:
  no-shopping: {shopping: {enabled: false}}
  1-week: {shopping: {window_weeks: 1}}
  2-weeks: {shopping: {window_weeks: 2}}
  4-weeks: {shopping: {window_weeks: 4}}
  8-weeks: {shopping: {window_weeks: 8}}
