name: cwl
version: "1"
description: Runs the CWL document that lies in the input, with cwltool
help: |
  The result holds the workflow's output files. Outputs that are no files are in cwl-outputs.json.

  No container is started, so the programs that the tools call must be installed where it runs. A
  DockerRequirement is ignored under "hints", and under "requirements" only with ignore-docker.
  Arguments go to cwltool as its options.
keywords: [workflow, CWL]
# A CWL document is a program, and any user may bring one.
contained: true
parameters:
  workflow:
    default: ""
    description: Its path in the input. By default the one .cwl file that no other names
  job:
    default: ""
    description: The path of the file with its input values. By default the one that is named like NAME-job.yml, job.yml or inputs.yml
  inputs:
    default: ""
    description: "Input values that override the job file's, as in threshold: 5, reads: {class: File, path: data/a.fastq}"
  ignore-docker:
    type: boolean
    default: false
    description: Also run the tools that require a container, without one
