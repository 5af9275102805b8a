"""SciPy's L-BFGS-B designs a cantilever, with loadpath as its solver and a filter of its own."""

import loadpath
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize

PRICE = 3.0  # of the mean density, against the logarithm of the compliance

analysis = loadpath.Analysis(
    {
        "format": 1,
        "method": "density",
        "domain": {"size": [3, 1], "cells": [90, 30]},
        "material": {"young": 1, "poisson": 0.3},
        "volume_fraction": 0.5,
        "supports": [{"at": {"x": 0}, "fix": ["x", "y"]}],
        "load_cases": [{"forces": [{"at": {"x": 3, "y": [0.4, 0.6]}, "force": [0, -1]}]}],
    }
)


def smooth(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """As a matrix this filter is symmetric, so it also carries a gradient back."""
    return np.asarray(gaussian_filter(values.reshape(analysis.shape), 1.0, mode="reflect"))


def cost(variables: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
    densities = smooth(variables)
    compliance, gradient = analysis.compliance(densities)
    slopes = smooth(gradient / compliance + PRICE / densities.size)
    return float(np.log(compliance) + PRICE * densities.mean()), slopes.ravel()


start = np.full(np.prod(analysis.shape), 0.5)
best = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=[(0.01, 1)] * start.size, options={"maxiter": 150})
design = smooth(best.x)
uniform = analysis.compliance(np.full(analysis.shape, design.mean()))[0]
print(f"volume fraction {design.mean():.3f}, {uniform / analysis.compliance(design)[0]:.1f} times as stiff as uniform")
