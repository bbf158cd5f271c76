"""Notice weights such as 1,234, which are read with decimals and may be meant as thousands."""

import re
from collections.abc import Collection

_GROUPED = re.compile(r"\s*[-+]?[1-9]\d{0,2}[.,]\d{3}\s*")


class ThousandsWatch:
    """A mark is in doubt until a weight such as 0,125 or 2,5 shows that it sets off decimals."""

    def __init__(self, separator: str) -> None:
        # Where semicolons separate the columns, it is usual to group digits with a point.
        marks = ",." if separator == ";" else ","
        self.examples = dict.fromkeys(marks, "")

    def see(self, weights: Collection[str]) -> None:
        for mark, example in [*self.examples.items()]:
            if marked := [text for text in weights if mark in text]:
                if all(map(_GROUPED.fullmatch, marked)):
                    self.examples[mark] = example or marked[0].strip()
                else:
                    del self.examples[mark]

    def doubts(self) -> list[str]:
        return [
            f'the weight "{text}" is read as the decimal number {float(text.replace(",", ".")):g};'
            f" if it means {text.replace(mark, '')}, save the file without thousands separators"
            for mark, text in self.examples.items()
            if text
        ]
