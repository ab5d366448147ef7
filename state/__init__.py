"""Where accounts live in Redis. It may import `rater`, and knows nothing of Kafka.

A partition's keys change only in one Lua call, which also moves its offset and stores its outbox,
so Redis always holds the result of a whole prefix of the log.

Internal: programs import from `tarifa`.
"""
