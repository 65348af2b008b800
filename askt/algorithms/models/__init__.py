"""Models of results, shared by the searches, by `best` under noise, and by whatever explains a run.

`Interpolant` is quick, has nothing to tune and is exact on quadratics. `GaussianProcess` smooths noise, learns which
variables matter, and knows its own error. Both cost the cube of their points, so give them a few hundred at most.
Fit either through `fitting.Observations`, and use it by the protocols of `interface`. `fitting` loads SciPy, so import
it only where a model is about to be fitted.
"""
