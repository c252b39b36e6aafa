name: bids-events
version: "1"
description: Counts the events of each subject of a BIDS tree, and joins the counts in one table
parameters:
  column: { type: string, default: trial_type, description: The column that says what kind of event it is }
  least: { type: integer, default: 1, minimum: 1, description: Rarer events are left out }
steps:
  per-subject:
    app: bids-events
    each: sub-*/
    shared: ["*_events.json"]
    settings: { column: "${column}", least: "${least}" }
    intermediate: true
  all-subjects:
    app: join-tables
    after: per-subject
