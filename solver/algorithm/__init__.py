"""Algorithm 1 of the paper, line by line.

1        the first point and sigma     `iteration.py`, `state.py`, `constants.py`
2        when to stop                  `stopping.py`, `answer.py`
3        the block                     `selection.py`
4        a step in the cubic model     `cubic_newton.py`, `subsolvers/`, `trials.py`
5 to 7   rho, the next x and sigma     `cubic_newton.py`, `trials.py`, `update.py`

`descent.py` holds the baselines of section 5.1, which replace lines 4 to 7.
"""
