"""The formats that can be read."""

from typing import Literal

Format = Literal[
    "csv",
    "libsvm",
    "arff",
    "mtx",
    "parquet",
    "xlsx",
    "npy",
    "npz",
    "mat",
    "json",
    "arrow",
    "dta",
    "sav",
    "por",
    "xpt",
    "sas7bdat",
]
