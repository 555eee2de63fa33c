"""LTspice's export of a stepped run, in which each stepped parameter becomes a column."""

import re

STEP = re.compile(r"\W*Step Information:", re.IGNORECASE)
_SETTING = re.compile(r'([^\s=:]+) *= *([^\s;"]+)')
_SCALED = re.compile(r"([+-]?[\d.]+)(meg|[fpnuµμmkgt])[a-zΩ]*", re.IGNORECASE)
_POWERS = dict(f=-15, p=-12, n=-9, u=-6, μ=-6, m=-3, k=3, meg=6, g=9, t=12)


def _plain(value: str) -> str:
    """4.7K as 4.7e3. To SPICE, M is milli in either case."""
    match = _SCALED.fullmatch(value)
    return f"{match[1]}e{_POWERS[match[2].casefold()]}" if match else value


class Steps:
    """Adds the parameters' names to the header, and their latest values to each row."""

    def __init__(self, first_step: str, delimiter: str) -> None:
        self.names = [name for name, _ in _SETTING.findall(first_step)]
        self._cells, self._delimiter = self.names, delimiter

    def __call__(self, line: str) -> str:
        if STEP.match(line):
            values = dict(_SETTING.findall(line))
            self._cells = [_plain(values.get(name, "NA").rstrip(",")) for name in self.names]
            return "#\n"
        return self._delimiter.join([line.rstrip(), *self._cells]) + "\n" if line.strip() else line
