# As in the embedded server. Both shorten the step from one activity to the next.
history.transferProcessorMaxPollRPS:
  - value: 1000
system.enableActivityEagerExecution:
  - value: true
# Users take turns where work queues for the workers. Migration keeps what was queued before this was turned on.
matching.enableFairness:
  - value: true
matching.enableMigration:
  - value: true
