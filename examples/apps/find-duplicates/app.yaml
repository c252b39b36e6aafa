name: find-duplicates
version: "1"
description: Lists files with identical content
help: |
  It writes duplicates.json, with the groups of equal files, the most wasteful first.
keywords: [housekeeping]
parameters: {}
