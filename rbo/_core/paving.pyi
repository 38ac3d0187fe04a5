from collections.abc import Sequence

from .cells import Rule
from .circuit import Circuit
from .tape import Tape
from .weights import Weight

class Paving(Rule):
    def __init__(
        self,
        tape: Tape,
        circuit: Circuit,
        normals: int,
        weight: Weight | None,
        scales: Sequence[float],
        linear_models: bool,
    ) -> None: ...
