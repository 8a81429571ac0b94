"""The ways in which people write a number, or say that one is missing."""

import math
import re

from ..names import normalised
from ..options import Options

# Among numbers, in any letter case.
_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none"}
    | {"missing", ".", "..", "-", "--", "–", "—", "?", "*", "\\n"}
)
# Among labels, exactly: "None" and "Na" are treatments.
MISSING_LABELS = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "."})
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+|(?=\.\d))([{mark}]\d*)?(e[-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
# A spreadsheet's error, an infinity, or decimals with a stray character.
MALFORMED_NUMBER = re.compile(
    r"#[A-Z/0]{1,12}[!?]|#{3,}|[-+]?(?i:inf|infinity)|\S{0,2}\d+[.,]\d\S{0,9}"
)
# A number that may have a qualifier or a unit, such as <5 or 3.2 kg.
QUANTITY = re.compile(r"[<>~$€£]? ?[-+−]?\d[\d.,' ]{0,30}\D{0,8}")


def is_missing(text: str, options: Options) -> bool:
    return normalised(text) in _MISSING or text in options.missing


def read_number(text: str, mark: str) -> float | None:
    """A finite number with this decimal mark, in any script's digits and perhaps in groups."""
    text = normalised(text).replace("−", "-")
    if not _NUMBER[mark].fullmatch(text):
        return None
    number = float(re.sub(rf"[^-+e\d{mark}]", "", text).replace(",", "."))
    return number if math.isfinite(number) else None


def is_word(text: str, options: Options) -> bool:
    return not is_missing(text, options) and all(read_number(text, m) is None for m in _NUMBER)
