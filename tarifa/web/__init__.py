"""The HTTP side: the account API, the account page, health checks and metrics.

It reads accounts through `state.reader` and touches no stream, so nothing that it does can change a charge.
"""
