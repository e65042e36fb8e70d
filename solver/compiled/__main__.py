"""`python -m solver.compiled` fills the cache ahead of the first solve."""

from solver.compiled import is_cached, warm

if __name__ == "__main__" and not is_cached():
    warm()
