"""Every way in which gsym declines to give a value."""


class GsymError(Exception):
    """The base of all of gsym's errors."""


class InvalidModel(GsymError, ValueError):
    """The input is wrong. The message names the value and the rule."""


class Undecidable(GsymError):
    """The answer turns on a condition that no natural assumption settles."""


class Unsupported(GsymError):
    """No method covers the request. The message says what would."""


class PrecisionError(GsymError):
    """The promised accuracy was not reached. The message says what was."""


def quoted(value: object, length: int = 70) -> str:
    """Return `value` on one short line, for a message."""
    value = value[:length] if isinstance(value, list | tuple) else value
    try:
        text = repr(value) if isinstance(value, str) else str(value)
    except ValueError:  # Python refuses to print an integer of thousands of digits
        return "a number of thousands of digits"
    text = " ".join(text.split())
    return text if len(text) <= length else text[: length - 1] + "…"
