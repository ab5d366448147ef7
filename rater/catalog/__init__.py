"""Tariffs as data: read the files, check them, and compile them for rating.

This is the only part of the rater that touches the disk, and only in `load_catalog`.
"""

from rater.catalog.compiled import Catalog
from rater.catalog.loading import compile_source, load_catalog
from rater.catalog.mistakes import CatalogError

__all__ = ["Catalog", "CatalogError", "compile_source", "load_catalog"]
