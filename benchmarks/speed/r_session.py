"""R with glmnet, holding one problem. Times are taken inside R, so no transfer is counted."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver.arrays import Array

_SERVER = """
suppressMessages(library(glmnet))
numbers <- function(name) readBin(name, "double", file.size(name) / 8)
requests <- file("stdin", "r")
while (length(request <- readLines(requests, 2))) {
    code <- parse(text = request)
    invisible(gc(full = FALSE))
    started <- Sys.time()
    fit <- eval(code[[1]])
    seconds <- as.double(Sys.time() - started, units = "secs")
    writeBin(c(seconds, as.double(eval(code[[2]]))), "answer")
    cat("done\\n")
    flush(stdout())
}
"""


@cache
def has_glmnet() -> bool:
    probe = ["Rscript", "-e", 'quit(status = !nzchar(system.file(package = "glmnet")))']
    return bool(shutil.which("Rscript")) and subprocess.run(probe).returncode == 0


class RSession:
    """The matrix is `x` in R, and the targets are `y`."""

    def __init__(self, matrix: Any, targets: Array) -> None:
        self._scratch = TemporaryDirectory()
        self._folder = Path(self._scratch.name)
        (self._folder / "server.R").write_text(_SERVER)
        self._process = subprocess.Popen(
            ["Rscript", "server.R"],
            cwd=self._folder,
            env=os.environ | {"TMPDIR": self._scratch.name},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        # R loads a function at its first call, which no timed run should pay for.
        self.run("cv.glmnet(matrix(sin(1:200), 40), rep(0:1, 20), family = 'binomial')", "0")
        self.assign(y=targets, shape=matrix.shape)
        if sparse.issparse(matrix):
            columns = matrix.tocsc()
            self.assign(i=columns.indices, p=columns.indptr, x=columns.data)
            self.run("x <- sparseMatrix(i = i, p = p, x = x, dims = shape, index1 = FALSE)", "0")
        else:
            self.assign(x=matrix.ravel("F"))
            self.run("dim(x) <- shape", "0")

    def assign(self, **vectors: ArrayLike) -> None:
        for name, vector in vectors.items():
            np.asarray(vector, float).tofile(self._folder / "vector")
            self.run(f"{name} <- numbers('vector')", "0")

    def run(self, call: str, result: str) -> tuple[float, Array]:
        """The seconds that `call` takes, and the numbers of `result`, where `fit` is its value."""
        assert self._process.stdin
        assert self._process.stdout
        print(call, result, sep="\n", file=self._process.stdin, flush=True)
        if "done\n" not in self._process.stdout:
            raise RuntimeError(f"R ended during {call}.")
        answer = np.fromfile(self._folder / "answer")
        return answer[0], answer[1:]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.communicate()
        self._scratch.cleanup()
