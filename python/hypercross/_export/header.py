"""The header of an exported model: its functions, and its inputs and outputs by name."""

import math
import re

from .. import _core
from .interface import Interface, distinct, quoted, word

_HEADER = """\
/* The model {name}, exported by hypercross {version}. Compile its source as C99, and link with the
 * mathematics library. The functions allocate nothing, keep no state, and may be called from any
 * number of threads at once. A call takes less than {stack:,} kB of the stack. */
#ifndef {NAME}_MODEL_H
#define {NAME}_MODEL_H

#define {NAME}_INPUTS {inputs}
#define {NAME}_OUTPUTS {outputs}

/* The place of each input in x, and under a category the number of each label.
 * {beyond} */
{input_lines}

/* The place of each output in y. */
{output_lines}

/* What a call returns. After a failure every result is NaN. */
#define {NAME}_SUCCESS 0
#define {NAME}_OUTSIDE 1 /* the point is outside the ranges, and the model refuses it */
#define {NAME}_BAD_VALUE 2 /* an infinity, a NaN where none is allowed, or no label's number */
#define {NAME}_NO_GRADIENT 3 /* the model is constant on each of its cells */

#ifdef __cplusplus
extern "C" {{
#endif

/* Sets y[{outputs}] to the values at x[{inputs}]. */
int {name}_evaluate(const double *x, double *y);

/* {gradient} */
int {name}_gradient(const double *x, double *slopes);

#ifdef __cplusplus
}}
#endif

#endif
"""
_GRADIENT = """\
Sets slopes[i * {NAME}_OUTPUTS + k] to the derivative of output k by input i. At a kink it is
 * the one to the right. It is 0 along a category, and where a value was moved or is missing."""
_NO_GRADIENT = "This model has no gradient, so this always returns {NAME}_NO_GRADIENT."


def _comment(text: str) -> str:
    """A backslash parts any pair that would end a comment, start one, or start a trigraph."""
    return "/* " + re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0>\\", text) + " */"


def _defines(entries: list[tuple[str, int, str]]) -> str:
    """From each macro's name, value and comment."""
    names = distinct(name.upper() for name, _, _ in entries)
    return "\n".join(
        f"#define {name} {value} {_comment(text)}"
        for name, (_, value, text) in zip(names, entries, strict=True)
    )


def header_text(interface: Interface, stack_bytes: int) -> str:
    name, inputs, outputs = interface.name, [], []
    for j, each in enumerate(interface.inputs):
        macro = f"{name}_X_{word(each.name) or j}"
        inputs.append((macro, j, f"{quoted(each.name)}: {each.note}"))
        for n, label in enumerate(each.labels):
            inputs.append((f"{macro}_IS_{word(label) or f'LABEL_{n}'}", n, quoted(label)))
    for k, each in enumerate(interface.outputs):
        text = ": ".join(filter(None, [quoted(each.name), each.note]))
        outputs.append((f"{name}_Y_{word(each.name) or k}", k, text))
    return _HEADER.format(
        name=name,
        NAME=name.upper(),
        version=_core.version,
        stack=math.ceil(stack_bytes / 1000),
        inputs=len(interface.inputs),
        outputs=len(interface.outputs),
        beyond=interface.beyond,
        input_lines=_defines(inputs),
        output_lines=_defines(outputs),
        gradient=(_GRADIENT if interface.has_gradient else _NO_GRADIENT).format(NAME=name.upper()),
    )
