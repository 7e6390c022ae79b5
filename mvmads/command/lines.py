"""What one line of a program's output is: numbers, a number gone wrong, an error message, or log."""

import re

# Fortran writes D for E, and leaves the letter out of an exponent of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq]([+-]?\d+))?|([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII)
_INFINITY = re.compile(r"([+-]?)(inf|infinity|1\.#inf0*)")
_NAN = re.compile(r"[+-]?(nan(\(\w*\)|q|s)?|1\.#(ind|qnan|snan)0*)|\*+")
_SEPARATOR = re.compile(r"[ \t,;]+")

_LOCAL_NUMBER = re.compile(r"[+-]?(\d+,\d+|\d{1,3}((,\d{3})+(\.\d+)?|(\.\d{3})+,\d+))([edq][+-]?\d+)?")
_MISSING = re.compile(r"none|null|nil|n/?a|<na>|undefined|missing|[+-]?∞|#[a-z/0]+[!?]?")
_MANGLED = re.compile(r"[\[(]?\**[-+−–]?[.,]?\d[-+−–\d.,'’_*#edij×x^()\]\s\0\ufffd]*")
_WRAPPED = re.compile(r"[\[(]?((np\.\w+|tensor|array|decimal)\(|\[1\] +-?\d|\d+: +-?[\d.]+$)|.*[\"']fun[\"'] *:")
_DATE = re.compile(r"\d{4}([-.])\d\d\1\d\d|\d\d([-.])\d\d\2\d{4}")

_ERROR = re.compile(
    r"\b(errors?|fail(ed|ure|s)?|fatal|abort(ed|ing)?|abnormal|diverg(ed|ing|ence)|traceback|exception|killed|crashed"
    r"|segmentation fault|core dumped|out of memory|singular|timed out|unconverged|(not?|non|n't)[ -]?converge\w*)\b"
    r"|\w(error|exception):|[=:] *(\*{3,}|-?nan) *$"
)
_NO_ERROR = re.compile(
    r"\b(no|0|zero|without) (\w+ )?(errors?|fail\w+)"
    r"|\b(errors?|fail\w*)( \w+){0,2}[ .:=]+(0|no|none|false)(?![\w.]| [a-z])"
    r"|\b(max|maximum|mean|rel|relative|abs|absolute|rms|l2|estimated|residual|standard|squared)\.? (error|divergence)"
    r"|\b(error|failure|divergence) (estimate|norm|bound|rate|tolerance|index|load|probability)"
    r"|\b(error|divergence)( is| of)?[ :=]+[+-]?\d+(\.\d|[ed][+-]\d)"
    r"|floating-point exceptions are signalling"
)
# A harmless log has these words too, as in "restart file not found".
_TROUBLE = re.compile(
    r"\b(severe|denied|refused|expired|invalid|illegal|cannot|can't|could not|couldn't|unable to|not found|no such file"
    r"|no space left|no licen[cs]e|overflow|bus error|stop [1-9]\d*)\b"
)
_FRACTION = re.compile(r"(?<![\w.:])[+-]?\d*\.\d+([ed][+-]?\d+)?(?![\d.])")
_BOOKKEEPING = re.compile(
    r"time|elapsed|cpu|wall|memory|version|tol|error|residual|\d ?(m?s|sec\w*|min\w*|[kmg]i?b)\b|%"
)


def words_of(line: str) -> list[str]:
    return _SEPARATOR.split(line.lower().strip().strip("[],; "))


def number_from(word: str) -> float | None:
    """The number that a word in lower case stands for. Stars are Fortran's overflow, and so NaN."""
    if match := _NUMBER.fullmatch(word):
        return float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}")
    if match := _INFINITY.fullmatch(word):
        return float(f"{match[1]}inf")
    return float("nan") if _NAN.fullmatch(word) else None


def numbers_of(line: str) -> list[float] | None:
    """The numbers of a line that holds nothing else. Stars alone are not numbers, since they may be a banner."""
    numbers = []
    for word in words_of(line):
        if (number := number_from(word)) is None:
            return None
        numbers.append(number)
    return None if is_stars(line) else numbers


def is_stars(line: str) -> bool:
    return not line.strip("* \t")


def local_numbers(line: str) -> list[str]:
    """The words that are one number where a comma is a decimal mark or groups thousands, and several elsewhere."""
    words = (word.strip("[],") for word in re.split(r"[\s;]+", line.lower()))
    return [word for word in words if _LOCAL_NUMBER.fullmatch(word)]


def is_garbled(line: str) -> bool:
    """Whether a line that is not numbers was probably meant to be: ``1.5-2.5``, ``3 None``, ``np.float64(3)``."""
    line = line.strip().lower()
    if _WRAPPED.match(line):
        return True
    return not _DATE.match(line) and all(
        _MISSING.fullmatch(word) or _MANGLED.fullmatch(word) or number_from(word) is not None for word in words_of(line)
    )


def is_error(line: str) -> bool:
    """Whether a line reports that something went wrong. "0 errors" and "error norm 1e-9" do not."""
    line = line.lower()
    return bool(_ERROR.search(line) and _ERROR.search(_NO_ERROR.sub(" ", line)))


def is_trouble(line: str) -> bool:
    """Whether a line may report that something went wrong, though it has none of the plain words for that."""
    return bool(_TROUBLE.search(line.lower()))


def has_a_value(line: str) -> bool:
    """Whether a line of text holds a number that may be a result: ``mass = 3.5``, but not ``done in 3.5 s``."""
    line = line.lower()
    return bool(_FRACTION.search(line)) and not _BOOKKEEPING.search(line)
