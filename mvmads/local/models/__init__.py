"""Cheap models of the objective and the constraints. They work on arrays, and know nothing of the engine."""

import numpy as np

quietly = np.errstate(all="ignore")  # extreme values may overflow in a model, which is then skipped
