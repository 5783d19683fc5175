"""The tests keep their cache to themselves, and so start without one."""

import os
import tempfile

_CACHE = tempfile.TemporaryDirectory(prefix="pivotflow-tests-")
os.environ["PIVOTFLOW_CACHE"] = _CACHE.name
