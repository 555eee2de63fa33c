"""Tables as people save them, streamed into training data or out as predictions.

Data flows one way:

- bytes: `source`;
- rows: `delimited` (with `lines`, `arff`, `vectors`, `ltspice`), `tecplot`, `workbook`, `binary`;
- header and data: `layout` (with `body`, `preamble`, `header`), and `sections`;
- float64: `table` and `kinds` (with `cells`, `units`, `dates`, `durations`), `labels` and `spool`;
- then `training` (with `selection`, `bookkeeping`, `diagnostics`) or `prediction` (with `writers`).

`typed` reads a small table of words, such as the table of inputs, which needs none of that.
"""

from .columns import find, named
from .options import TableError, TableOptions
from .prediction import write_predictions
from .source import open_table
from .training import TrainingData, training_data
from .writers import format_warnings, keeps_types, write_rows

__all__ = [
    "TableError",
    "TableOptions",
    "TrainingData",
    "find",
    "format_warnings",
    "keeps_types",
    "named",
    "open_table",
    "training_data",
    "write_predictions",
    "write_rows",
]
