name: table-summary
version: "1"
description: Summarises the numeric columns of CSV and TSV files
help: |
  It writes summary.csv, with the count, missing values, minimum, mean and maximum of each numeric column.
  The log names what is left out.

  The arguments --by, --encoding and --decimal do the same as the parameters, and override them.
keywords: [CSV, tables, statistics]
parameters:
  by:
    default: ""
    description: A column, to get the statistics for each of its values
  encoding:
    default: ""
    description: Of the tables that are not UTF-8 or UTF-16, such as windows-1252
  decimal:
    type: choice
    choices: [auto, point, comma]
    default: auto
    description: The decimal mark of a column whose own values leave it open, such as 1,234
