"""Every tuned factor in an error bar. Read them as `safety_factors.NAME`, so tests can vary one."""

# On a difference between two approximations that no third one checks.
UNCHECKED_DIFFERENCE = 3.0
# Two approximations may agree at one place by chance, so this part of their worst gap counts too.
CHANCE_AGREEMENT = 0.2
# On a sweep's projection bound for an extreme. The bound is strict only at the central row's
# extremes, and another row's may lie where a point's value is more sensitive.
MOVED_EXTREME = 2.0
# On the round-off in a projected row's heat rates, which are sums of terms that may cancel.
PROJECTED_ROUND_OFF = 10.0
