name: bids-events
version: "1"
description: Counts the kinds of event in a BIDS tree
help: |
  It reads each *_events.tsv, and writes events.csv with a row for each recording and kind of event. What a
  kind means is taken from the *_events.json files.
keywords: [BIDS, neuroimaging]
parameters:
  column: { type: string, default: trial_type, description: The column that says what kind of event it is }
  least: { type: integer, default: 1, minimum: 1, description: Rarer events are left out }
