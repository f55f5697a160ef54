"""Every tuned factor in an error bar. Read them as `safety_factors.NAME`, so tests can vary one."""

# On a difference between two approximations that no third one checks.
UNCHECKED_DIFFERENCE = 3.0
# Two approximations may agree at one place by chance, so this part of their worst gap counts too.
CHANCE_AGREEMENT = 0.2
