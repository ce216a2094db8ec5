"""The two minimisers of the gradient method."""

from collections.abc import Callable

import numpy as np

from ..arrays import FloatArray

#: Returns a value and its gradient.
Objective = Callable[[FloatArray], tuple[float, FloatArray]]
#: Is shown each iteration's point and value.
Watcher = Callable[[FloatArray, float], None]

_SUFFICIENT_FALL = 1e-4
_MOST_LINE_STEPS = 40


def lbfgs(
    objective: Objective, start: FloatArray, iterations: int, watch: Watcher, tolerance: float = 0.0
) -> FloatArray:
    """Minimise by L-BFGS, until an iteration gains less than `tolerance` or nothing."""
    from scipy.optimize import OptimizeResult, minimize

    def on_iteration(intermediate_result: OptimizeResult) -> None:
        watch(intermediate_result.x, float(intermediate_result.fun))

    options = {"maxiter": iterations, "maxfun": 5 * iterations + 50, "ftol": tolerance, "gtol": 0}
    return minimize(
        objective, start, jac=True, method="L-BFGS-B", callback=on_iteration, options=options
    ).x


def steepest_descent(
    objective: Objective, start: FloatArray, iterations: int, watch: Watcher
) -> FloatArray:
    """Minimise by the paper's equation 7, with a line search by parabolas for its step α."""
    point = start
    value, gradient = objective(point)
    step = 0.5 / max(float(np.abs(gradient).max()), 1e-100)
    for _ in range(iterations):
        slope = float(gradient @ gradient)
        for _ in range(_MOST_LINE_STEPS):
            trial = point - step * gradient
            trial_value, trial_gradient = objective(trial)
            accepted = trial_value < value - _SUFFICIENT_FALL * step * slope
            # The parabola's lowest point is the next try, on this line or on the next.
            bend = trial_value - value + step * slope
            step *= float(np.clip(step * slope / (2 * bend), 0.1, 4)) if bend > 0 else 4
            if accepted:
                point, value, gradient = trial, trial_value, trial_gradient
                break
        else:
            break
        watch(point, value)
    return point
