"""The words that everything else is written in: events, records, money, time, phone numbers and errors.

It imports nothing else of Tarifa's. Money is an integer count of minor units, and time an integer count
of microseconds since 1970, so both are exact.
"""
