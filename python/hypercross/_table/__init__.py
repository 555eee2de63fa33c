"""Tables as people save them, streamed into training data or out as predictions.

Data flows one way: bytes (`source`), rows (`delimited`, `binary`), header and body (`layout`),
float64 (`cells`), and then `training` or `prediction`.
"""

from .options import TableError, TableOptions
from .prediction import write_predictions
from .training import TrainingData, training_data

__all__ = ["TableError", "TableOptions", "TrainingData", "training_data", "write_predictions"]
