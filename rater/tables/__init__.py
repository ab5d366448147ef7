"""Tables as people keep them: CSV in any encoding and with any delimiter, and workbooks.

`read_tables` turns a file's bytes into rows of cells with line numbers, under the header that the caller
recognises. `Figures` and `moment` read a cell. What could mean two things raises `Unclear`, and is never guessed.

Call files, rate decks and a catalog's lists are all read by this code. It imports only `rater.model`, opens no
file, and knows nothing of what a column means.
"""

from rater.tables.figures import Figures
from rater.tables.finding import Table, read_tables
from rater.tables.rows import TableRow, Unclear
from rater.tables.times import moment
from rater.tables.words import fold, glossary, tidy

__all__ = ["Figures", "Table", "TableRow", "Unclear", "fold", "glossary", "moment", "read_tables", "tidy"]
