name: pronom
version: "1"
description: Records each file's PRONOM format
help: |
  It writes formats.csv, with a row for each file, and signatures.json, which says what they were
  identified with. A file that fits several formats has a row for each, and one that fits none has the
  PUID UNKNOWN. It needs pygfried where it runs.
keywords: [preservation, PRONOM, siegfried]
# It parses whatever anyone deposits.
contained: true
# The same files may get other formats once pygfried has newer signatures.
reusable: false
parameters: {}
