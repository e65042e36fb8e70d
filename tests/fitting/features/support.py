import numpy as np
from scipy import sparse

from fitting.tables import InlineData


def table_of(**columns):
    return InlineData(columns=columns).to_table()


def as_the_solver_sees(prepared):
    matrix = prepared.matrix.toarray() if sparse.issparse(prepared.matrix) else prepared.matrix
    scale = 1 if prepared.scale is None else prepared.scale
    return matrix * scale + (np.zeros(1) if prepared.shift is None else prepared.shift)
