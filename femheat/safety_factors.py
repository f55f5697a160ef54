"""The tuned factors in error bars. Read them as `safety_factors.NAME`, so tests can vary one.

`tests/adaptivity/test_safety_factors.py` names the cases that are known to miss without one.
"""

# For any result.

# Two approximations may agree at one place by chance, so this part of their worst gap counts too.
CHANCE_AGREEMENT = 0.2
# On a difference between two approximations that no third one checks.
UNCHECKED_DIFFERENCE = 3.0

# The error of the mesh.

# On the difference between the orders p and p + 2 in a steady problem, which is most of the error.
ORDER_DIFFERENCE = 1.1
# The part of a cell's surplus that order p + 2 still misses, where the orders die away fast.
SMOOTH_SURPLUS = 0.5
# Added to that in full where they do not die away at all.
ROUGH_SURPLUS = 4.0
# On what the theory of a singular corner says is left of the error there.
SINGULAR_CORNER = 1.5
# On a point's value in a singular corner's cell of a section, beyond the cell's own factor.
POINT_AT_CORNER = 2.0
# The least part of the two surpluses' norms' product that counts. In a section they are split into
# parts that are only nearly orthogonal, and in a volume they may be orthogonal by chance.
LEAST_PRODUCT_IN_SECTION = 0.1
LEAST_PRODUCT_IN_VOLUME = 0.02
# On the change under a denser quadrature rule, and on the data that no polynomial fits.
QUADRATURE = 3.0
# The part of that which counts for a mere kink in the conductivity, and not a step.
KINK_IN_CONDUCTIVITY = 0.15

# Transients.

# On the difference between the orders, as the indicators do not see the errors of earlier times.
TRANSIENT_ORDER_DIFFERENCE = 1.5
# The same where points cross a peak of capacity, so that the orders converge unevenly.
ORDER_DIFFERENCE_AT_CAPACITY_PEAK = 4.0
# The same with a front, where it is the higher order that is reported.
ORDER_DIFFERENCE_AT_FRONT = 0.8
# On the change from halving the steps. It covers any order above 1.2, as at a kink or a front.
STEP_HALVING = 0.8
# On the propagated rough defects: the most by which the error at a kink or a jump passes them.
PROPAGATED_DEFECT = 2.5
# The most by which an error that was seen at another time may exceed the present one.
MOST_CARRIED = 20.0
# The error inside a step: parts of the two runs' distance, and of the jump in the derivative.
SMOOTH_CUBIC = 0.25
KINKED_CUBIC = 0.6

# Fronts.

# A front is within about half a spacing of the quadrature point at which it stands.
FRONT_SPACING = 0.6
# The part of the run's mean spacing that lasts, as heat that was taken too early or too late.
FRONT_MEMORY = 0.5
# The part of the last few steps' differences that counts for a heat rate, which swings at a front.
FRONT_OSCILLATION = 0.7

# Studies.

# On a sweep's projection bound for an extreme. The bound is strict only at the central row's
# extremes, and another row's may lie where a point's value is more sensitive.
MOVED_EXTREME = 2.0
# On the round-off in a projected row's heat rates, which are sums of terms that may cancel.
PROJECTED_ROUND_OFF = 10.0
# On a derivative by the adjoint, for which the mesh was not refined.
DERIVATIVE = 4.0
