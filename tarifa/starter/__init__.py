"""`tarifa catalog init`: the operator and numbering part of a catalog, from what libraries know of a country.

It imports only `rater`. It writes no price, and what it had to choose among several it marks with a comment.
"""

from tarifa.starter.text import starter_catalog

__all__ = ["starter_catalog"]
