"""Engineering design problems. Each optimum was solved in 50 digits; its design is rounded to the feasible side."""

import itertools
import math

import numpy as np

from swarm.core.parameters import Array
from swarm.problems.batched import batched_problem, cube, total
from swarm.problems.problem import Problem
from swarm.problems.registry import register

ROOT_2 = math.sqrt(2)


@register()
def spring() -> Problem:
    def weight(x: Array) -> Array:
        wire, coil, turns = x
        return (turns + 2) * coil * wire**2

    def limits(x: Array) -> Array:
        wire, coil, turns = _without_minus_zero(x)
        return np.array(
            [
                1 - cube(coil) * turns / (71785 * _fourth(wire)),
                (4 * coil - wire) * coil / (12566 * cube(wire) * (coil - wire)) + 1 / (5108 * wire**2) - 1,
                1 - 140.45 * wire / (coil**2 * turns),
                (wire + coil) / 1.5 - 1,
            ]
        )

    return batched_problem(
        weight,
        [(0.05, 2), (0.25, 1.3), (2, 15)],
        limits,
        variables=("d", "D", "N"),
        constraint_names=("deflection", "shear_stress", "surge_frequency", "outer_diameter"),
        optimum=0.012665232788319417,
        optimum_x=[(0.05168906108276346, 0.3567177397994408, 11.288965751613341)],
    )


@register()
def welded_beam() -> Problem:
    load, overhang, young_modulus, shear_modulus = 6000, 14, 30e6, 12e6

    def cost(x: Array) -> Array:
        weld, length, height, width = x
        return 1.10471 * weld**2 * length + 0.04811 * height * width * (overhang + length)

    def limits(x: Array) -> Array:
        weld, length, height, width = _without_minus_zero(x)
        throat = ROOT_2 * weld * length
        radius = np.sqrt(length**2 + (weld + height) ** 2) / 2
        polar_moment = 2 * throat * (length**2 / 12 + (weld + height) ** 2 / 4)
        direct = load / throat
        torsion = load * (overhang + length / 2) * radius / polar_moment
        buckling_load = 4.013 * young_modulus / (6 * overhang**2) * np.abs(height * cube(width))
        buckling_load *= 1 - height / (2 * overhang) * math.sqrt(young_modulus / (4 * shear_modulus))
        return np.array(
            [
                np.sqrt(direct**2 + direct * torsion * length / radius + torsion**2) - 13600,
                6 * load * overhang / (width * height**2) - 30000,
                weld - width,
                0.10471 * weld**2 + 0.04811 * height * width * (overhang + length) - 5,
                0.125 - weld,
                4 * load * overhang**3 / (young_modulus * width * cube(height)) - 0.25,
                load - buckling_load,
            ]
        )

    sizes = {
        "shear_stress": 13600,
        "bending_stress": 30000,
        "weld_within_bar": 1,
        "material_cost": 5,
        "least_weld": 0.125,
        "deflection": 0.25,
        "buckling": load,
    }
    return batched_problem(
        cost,
        [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        limits,
        variables=("h", "l", "t", "b"),
        constraint_names=tuple(sizes),
        constraint_scales=tuple(sizes.values()),
        optimum=1.724852308597365,
        optimum_x=[(0.20572963978607944, 3.470488665628002, 9.036623910357635, 0.20572963978607947)],
    )


@register()
def speed_reducer() -> Problem:
    def weight(x: Array) -> Array:
        width, module, teeth, length1, length2, shaft1, shaft2 = x
        return (
            0.7854 * width * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
            - 1.508 * width * (shaft1**2 + shaft2**2)
            + 7.4777 * (cube(shaft1) + cube(shaft2))
            + 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
        )

    def limits(x: Array) -> Array:
        width, module, teeth, length1, length2, shaft1, shaft2 = _without_minus_zero(x)
        pinion = module * teeth
        ratios = [
            27 / (width * module * pinion),
            397.5 / (width * pinion**2),
            1.93 * cube(length1) / (pinion * _fourth(shaft1)),
            1.93 * cube(length2) / (pinion * _fourth(shaft2)),
            np.sqrt((745 * length1 / pinion) ** 2 + 16.9e6) / (110 * cube(shaft1)),
            np.sqrt((745 * length2 / pinion) ** 2 + 157.5e6) / (85 * cube(shaft2)),
            pinion / 40,
            5 * module / width,
            width / (12 * module),
            (1.5 * shaft1 + 1.9) / length1,
            (1.1 * shaft2 + 1.9) / length2,
        ]
        return np.array(ratios) - 1

    return batched_problem(
        weight,
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5.0, 5.5)],
        limits,
        steps=(None, None, 1, None, None, None, None),
        variables=("b", "m", "z", "l1", "l2", "d1", "d2"),
        constraint_names=(
            *("tooth_bending", "tooth_contact", "shaft1_deflection", "shaft2_deflection", "shaft1_stress"),
            *("shaft2_stress", "pinion_diameter", "least_width", "most_width", "shaft1_length", "shaft2_length"),
        ),
        optimum=2994.4710661468202,
        optimum_x=[(3.5, 0.7, 17, 7.3, 7.715319911478245, 3.3502146660964476, 5.286654464980222)],
    )


@register()
def three_bar_truss() -> Problem:
    def volume(x: Array) -> Array:
        outer, middle = x
        return 100 * (2 * ROOT_2 * outer + middle)

    def limits(x: Array) -> Array:
        outer, middle = _without_minus_zero(x)
        stiffness = ROOT_2 * outer**2 + 2 * outer * middle
        stresses = [2 * (ROOT_2 * outer + middle) / stiffness, 2 * middle / stiffness, 2 / (outer + ROOT_2 * middle)]
        return np.array(stresses) - 2

    return batched_problem(
        volume,
        [(0, 1)] * 2,
        limits,
        variables=("A1", "A2"),
        constraint_names=("near_bar_stress", "far_bar_stress", "middle_bar_stress"),
        constraint_scales=(2, 2, 2),
        optimum=263.8958433764684,
        optimum_x=[(0.7886751345948129, 0.408248290463863)],
    )


@register()
def gear_train() -> Problem:
    def ratio_error(x: Array) -> Array:
        return (1 / 6.931 - x[1] * x[2] / (x[0] * x[3])) ** 2

    orders = itertools.product([(43, 49), (49, 43)], [(16, 19), (19, 16)])
    return batched_problem(
        ratio_error,
        [(12, 60)] * 4,
        steps=[1] * 4,
        optimum=(1 / 6.931 - 16 * 19 / (43 * 49)) ** 2,
        optimum_x=[(first, *middle, last) for (first, last), middle in orders],
    )


@register()
def cantilever_beam() -> Problem:
    def weight(x: Array) -> Array:
        return 0.0624 * total(x)

    def limits(x: Array) -> Array:
        return total(np.array([[61], [37], [19], [7], [1]]) / cube(_without_minus_zero(x)))[None] - 1

    return batched_problem(
        weight,
        [(0.01, 100)] * 5,
        limits,
        constraint_names=("deflection",),
        optimum=1.3399563605990747,
        optimum_x=[(6.016015894150591, 5.309173857413238, 4.494329573323156, 3.5014749704253205, 2.1526653296728657)],
    )


def _fourth(x: Array) -> Array:
    return np.square(np.square(x))


def _without_minus_zero(x: Array) -> Array:
    """A bound of 0 admits -0.0, and dividing by that gives -inf, which would pass for feasible."""
    return x + 0.0
