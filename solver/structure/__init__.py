"""Graph algorithms on sparsity patterns, with equations as rows and variables as columns.

networkx does the work. Its matching recurses and is slow on large graphs, so past `NETWORKX_LIMIT` rows
the kernels of `scipy.sparse.csgraph` take over behind the same functions. It may use no other room.
"""

from .blocks import block_triangular_form
from .decisions import likely_decisions, pivoted_columns, unmatched_columns
from .matching import matching_that_avoids, maximum_matching
from .partition import Partition, columns_that_follow, dulmage_mendelsohn
from .parts import independent_parts
from .pattern import SparsePattern

__all__ = [
    "Partition",
    "SparsePattern",
    "block_triangular_form",
    "columns_that_follow",
    "dulmage_mendelsohn",
    "independent_parts",
    "likely_decisions",
    "matching_that_avoids",
    "maximum_matching",
    "pivoted_columns",
    "unmatched_columns",
]
