"""Where AIC and BIC are lowest, in the words of summaries and legends."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Criteria:
    """Both by size. `cut_short` tells that a limit, and not the terms or the fit, ended them."""

    aic: pd.Series
    bic: pd.Series
    cut_short: bool
    source: str = "path"

    @property
    def curves(self) -> dict[str, pd.Series]:
        return {"AIC": self.aic, "BIC": self.bic}

    def lowest(self, name: str) -> int:
        return int(self.curves[name].idxmin())

    def is_only_the_end(self, name: str) -> bool:
        return self.cut_short and self.lowest(name) == self.aic.index[-1]

    def label(self, name: str) -> str:
        end = f", only the end of the {self.source}" * self.is_only_the_end(name)
        return f"{name}, lowest at size {self.lowest(name)}{end}"

    def facts(self) -> list[tuple[str, object]]:
        return [
            (f"Lowest {name} at size", f"{size} (the last)" if self.is_only_the_end(name) else size)
            for name, size in ((name, self.lowest(name)) for name in self.curves)
        ]

    def notes(self) -> list[str]:
        if not (names := list(filter(self.is_only_the_end, self.curves))):
            return []
        return [
            f"{' and '.join(names)} {'are' if len(names) > 1 else 'is'} lowest at size "
            f"{self.aic.index[-1]}, but that is only the end of the {self.source}, and need not be "
            "a minimum."
        ]
