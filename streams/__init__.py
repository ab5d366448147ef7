"""The Faust worker, the notifier, and what both need of Kafka.

It may import `state` and `rater`.

An offset is committed only in the transaction that publishes its records, and only after Redis has
them. A failure is retried or ends the process; no record of the log is ever skipped.

Internal: programs import from `tarifa`.
"""
