"""Nominal pipe sizes and schedules, from the tables of the `fluids` package."""

import re

from femheat.errors import InputError
from femheat.text import units

_SIZE = re.compile(
    r"(?:DN ?(?P<dn>\d{1,4})|NPS ?(?P<nps>[\d ./¼½¾⅛⅜-]+?)(?: ?(?:IN|INCH|\"))?"
    r"|(?P<inches>[\d ./¼½¾⅛⅜-]+?) ?(?:IN|INCH|\"))"
    r"(?:[ ,]+(?:SCH(?:EDULE|ED)?\.? ?(?P<schedule>\w+)|(?P<weight>STD|XS|XXS)))?"
)
# Those of steel pipe: ASME B36.10M, and B36.19M for stainless.
_SCHEDULES = [*map(str, (5, 10, 20, 30, 40, 60, 80, 100, 120, 140, 160)), "STD", "XS", "XXS"]
_SCHEDULES += ["5S", "10S", "40S", "80S"]
_USUAL_SCHEDULE = "40"
# From DN 100 on, the size in inches is DN / 25.
_SMALL_DN = {6: 1 / 8, 8: 1 / 4, 10: 3 / 8, 15: 1 / 2, 20: 3 / 4, 25: 1, 32: 1.25, 40: 1.5}
_SMALL_DN |= {50: 2, 65: 2.5, 80: 3, 90: 3.5}


def bore_and_wall(size: str) -> tuple[float, float]:
    """The inner diameter and the wall's thickness, in millimetres.

    >>> bore_and_wall("NPS 6 schedule 40")
    (154.08, 7.11)
    """
    from fluids.piping import schedule_lookup

    found = _SIZE.fullmatch(" ".join(size.upper().split()))
    if found is None:
        raise InputError(
            f'{size[:80]!r} is not a pipe size. Write "NPS 6 schedule 40", "NPS 1 1/2 XS" or '
            '"DN 150".'
        )
    if found["dn"]:
        dn = int(found["dn"])
        inches = _SMALL_DN.get(dn, dn / 25 if dn >= 100 and dn % 25 == 0 else 0)
    else:
        inches, _ = units.split_quantity(f"{found['nps'] or found['inches']} in")
    schedule = found["schedule"] or found["weight"] or _USUAL_SCHEDULE
    offered = [name for name in _SCHEDULES if inches in schedule_lookup[name][0]]
    if not offered:
        sizes = ", ".join(f"{nps:g}" for nps in schedule_lookup["STD"][0])
        raise InputError(
            f"there is no pipe of size {size!r}. The sizes in inches are {sizes}, and DN is about "
            "25 times that. For another, give inner_diameter and the wall's thickness."
        )
    if schedule not in offered:
        raise InputError(
            f"this size is not made in schedule {schedule}. Choose from: {', '.join(offered)}."
        )
    sizes, _, outer, walls = schedule_lookup[schedule]
    row = sizes.index(inches)
    return round(outer[row] - 2 * walls[row], 6), float(walls[row])


def assumed_schedule(size: str) -> str | None:
    """The schedule that is taken for a size which states none."""
    found = _SIZE.fullmatch(" ".join(size.upper().split()))
    return None if found and (found["schedule"] or found["weight"]) else _USUAL_SCHEDULE
