name: tei-speeches
version: "1"
description: Lists the speeches of plays in TEI
help: |
  It reads each .xml file, and lists each speech with its speaker and its number of words.
keywords: [TEI, drama]
parameters: {}
