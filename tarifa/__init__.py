"""Tarifa, a real-time telecom rater. The names below are its whole Python interface.

>>> import tarifa
>>> for record in tarifa.rate("examples/june.jsonl"):
...     print(record["type"], record.get("charge"))
"""

from rater.model.errors import TarifaError
from tarifa.api import bill, plans, rate

__all__ = ["TarifaError", "bill", "plans", "rate"]
