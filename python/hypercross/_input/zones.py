"""The name that a model keeps for a time zone, whichever library made the zone."""

from __future__ import annotations

import re
from datetime import timezone, tzinfo

# The time zone database's aliases of UTC, an offset of zero, and dateutil's name for it.
_UTC = re.compile(
    r"(Etc/)?(UTC|UCT|Universal|Zulu|Greenwich|GMT([+-]?0)?)|Z|(UTC)?[+-]00:?00|tzutc\(\)", re.I
)


def zone_name(zone: tzinfo | str | None) -> str:
    """Its key in the time zone database, or its fixed offset, if it has either. None gives ""."""
    name = _spelling(zone) if isinstance(zone, tzinfo) else zone or ""
    return "UTC" if _UTC.fullmatch(name) else name


def _spelling(zone: tzinfo) -> str:
    # zoneinfo has a key, and pytz a zone. An older dateutil has only the file that it read.
    path = str(getattr(zone, "_filename", "")).replace("\\", "/")
    key = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if key := key or path.partition("zoneinfo/")[2]:
        return str(key)
    offset = zone.utcoffset(None)
    return str(zone if offset is None else timezone(offset))
