"""Rate decks: a carrier's price for each prefix.

`read_deck` turns the file, as the carrier sent it, into plain rows. Only those are kept in a catalog's source, so a
published deck never depends on how a later release reads headings. `Deck` finds the row for a number.
"""
