name: snakemake
version: "1"
description: Runs the Snakefile that lies in the input
help: |
  The workflow sees the input's files at their own paths, and may write beside them. The result holds
  what it has made, and none of the input.

  The programs that its rules call must be installed where it runs: conda and container directives are
  ignored. Arguments go to snakemake as they are.
keywords: [workflow, Snakemake]
# A Snakefile is a program, and any user may bring one.
contained: true
parameters:
  snakefile:
    default: ""
    description: Its path in the input. By default Snakefile or workflow/Snakefile, at the top or in the one folder that has it
  directory:
    default: ""
    description: The folder to work in. By default that of the Snakefile, or the one above workflow/
  targets:
    default: ""
    description: Rules or files to make, with spaces between them. By default the first rule
  config:
    default: ""
    description: Values for the workflow's config, as in threshold=0.5 site="Lake A"
  configfile:
    default: ""
    description: The path in the input of a further config file
  existing:
    type: choice
    choices: [remake, keep]
    default: remake
    description: What happens to an output that the input has already. One that is kept is not in the result
  copy:
    default: ""
    description: Patterns of input files that the workflow changes in place, as in *.db. The others are links
  cores:
    type: integer
    minimum: 1
    default: 1
    description: How many cores the rules may use at once
