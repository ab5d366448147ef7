"""What people are shown of an account: its balances, its itemised statement, a quote, and their wording.

It may import all the rest of `rater`. It reads a private copy of a ledger, and nothing that it works out
is ever stored or published.
"""
