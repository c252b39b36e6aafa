name: join-tables
version: "1"
description: Puts the CSV files of one name below each other
help: |
  It writes one table for each name, from the files of that name in all folders. They must have the same header.
keywords: [CSV, tables]
parameters: {}
