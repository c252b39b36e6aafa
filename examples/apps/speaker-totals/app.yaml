name: speaker-totals
version: "1"
description: Adds up the speeches and words of each speaker
help: |
  It takes the result of tei-speeches, and writes a table with a row for each play and speaker.
keywords: [TEI, drama]
parameters: {}
