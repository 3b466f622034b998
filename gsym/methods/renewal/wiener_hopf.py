"""The ladder measure V for waits that are not rational, from its own integral equation.

Let C add the premium of one wait and D take off one claim, dropping what falls below the start. The
density Y of the surplus just after claims solves Y = D·C·(δ₀ + Y), and V = C·(δ₀ + Y). Tilted by the right
root of Lundberg's equation, Y levels off, so a finite mesh holds it.
"""

from functools import partial

import numpy as np

from gsym.algebra.balls import to_real
from gsym.errors import PrecisionError
from gsym.formula import calculus
from gsym.formula.bodies import Numeric
from gsym.formula.measures import Measure
from gsym.methods.lundberg import Lundberg
from gsym.numerics.panels import operators
from gsym.numerics.panels.collocation import ORDER, Kernel, Mesh
from gsym.numerics.panels.curves import Curve
from gsym.numerics.quadrature import Floats, Function

_TOLERANCE = 3e-10
_MOST_PANELS = 260


def later_claims(lundberg: Lundberg, climb: Measure) -> Function:
    """Return the density of V without its first claim. `climb` is the discounted premium of one wait."""
    claims = lundberg.claims.measure
    after_one = climb.minus(claims).as_density()
    after_two = claims.ahead(climb.smooth(after_one))
    breaks = tuple(dict.fromkeys([*after_one.breaks, *after_two.breaks]))
    rest = Numeric(partial(_rest, lundberg, climb, after_two.curve), after_one.size, breaks, rtol=1e-7, is_cheap=True)
    return climb.smooth(calculus.add(after_one, rest)).curve


def _kernel(measure: Measure, tilt: float) -> Kernel:
    points, masses = (np.array([to_real(v) for v in column]) for column in (measure.masses, measure.masses.values()))
    return Kernel(measure.density.curve.tilted(tilt), points, masses * np.exp(tilt * points))


def _rest(lundberg: Lundberg, climb: Measure, forcing: Curve) -> Function:
    waits, premium = lundberg.driver.waits, to_real(lundberg.driver.premium)
    assert waits is not None
    if lundberg.at_zero == (1, 1) and waits.measure.moment(2).is_infinite:
        raise PrecisionError("with a loading of 0 and waits of infinite variance, the ladder heights settle too slowly")
    roots = lundberg.right if waits.measure.decay is not None or lundberg.at_zero[0] else ()
    tilt = to_real(roots[0].point) if roots else to_real(lundberg.discount + (waits.measure.decay or 0)) / premium
    tilt = tilt if np.isfinite(tilt) else 0.0
    # The discount is put in together with the tilt, as either alone may leave the range of floats.
    up = _kernel(waits.measure.stretched(lundberg.driver.premium), tilt - to_real(lundberg.discount) / premium)
    down = _kernel(lundberg.claims.measure, -tilt)
    scales = [to_real(lundberg.claims.measure.size), premium * to_real(waits.measure.size)]
    own = [*map(to_real, climb.masses), *climb.density.kinks]
    kinks = operators.sums(own, own)
    kinks = operators.sums(operators.sums(kinks, forcing.breaks), lundberg.claims.measure.density.kinks, -1)[:40]
    far = max(scales) * 2.0 ** np.arange(6, 24)
    end = far[min(int(np.searchsorted(-far * up.beyond(far), -1e-11 * max(scales))) + 1, len(far) - 1)]
    unit = min(scales)
    graded = [*np.geomspace(1e-9 * unit, unit, 14), *np.geomspace(unit, end, int(np.log2(end / unit)) + 2)]
    mesh = Mesh(np.union1d([0.0, *kinks], graded))
    while len(mesh.edges) < _MOST_PANELS:
        values, climbed = _solved(mesh, up, down, forcing.tilted(tilt)(mesh.nodes), bool(roots))
        rough = _is_rough(mesh, values) | _is_rough(mesh, climbed)
        last = values[-2 * ORDER :]
        if roots and np.ptp(last) > 1e-8 * values.max() and mesh.edges[-1] < far[-1]:
            mesh = Mesh(np.append(mesh.refined(rough).edges, mesh.edges[-1] * np.array([2, 4])))
        elif rough.any():
            mesh = mesh.refined(rough)
        else:
            return partial(_untilted, mesh, values, tilt, bool(roots))
    raise PrecisionError("the ladder heights could not be resolved: claims and waits are both close to a lattice")


def _solved(mesh: Mesh, up: Kernel, down: Kernel, forcing: Floats, is_proper: bool) -> tuple[Floats, Floats]:
    climb, claim = mesh.operator(up, -1), mesh.operator(down, 1, is_level=is_proper)
    if is_proper:  # the masses multiply to 1, and a long panel would magnify their rounding
        claim /= up.beyond(np.zeros(1))[0] * claim[0].sum()
    system = np.eye(len(forcing)) - claim @ climb
    # On a panel far longer than a claim the equation is a differential one, and needs the value at the end
    # from which the surplus drifts.
    joints = np.arange(ORDER, len(forcing), ORDER)
    rows = joints if is_proper else joints - 1
    system[rows], forcing[rows] = 0.0, 0.0
    system[rows, joints], system[rows, joints - 1] = 1.0, -1.0
    values = np.linalg.solve(system, forcing)
    return values, climb @ values


def _is_rough(mesh: Mesh, values: Floats) -> np.ndarray:
    """Return the panels whose error counts. A narrow one at a singularity adds little to any integral."""
    series = np.abs(mesh.coefficients(values))
    widths = np.diff(mesh.edges)
    typical = mesh.edges[np.argmax(np.abs(values) >= 0.1 * np.abs(values).max()) // ORDER + 1]
    weight = np.minimum(30 * widths / max(typical, mesh.edges[14]), 1)
    noise = 1e-13 * series.max() + 3e-15 * series.max() * mesh.edges[1:] / mesh.edges[14]
    return series[:, -2:].max(axis=1) * weight > _TOLERANCE * series.max(axis=1) + noise


def _untilted(mesh: Mesh, values: Floats, tilt: float, is_level: bool, points: Floats) -> Floats:
    """Without a root, Y dies away with the tail of the waits, and is faded out before the mesh ends."""
    fading = 0.0 if is_level else (4 * points / mesh.edges[-1]) ** 2
    return mesh.interpolate(values, points) * np.exp(-tilt * points - fading**2)
