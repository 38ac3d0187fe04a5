from .basis import Basis
from .cells import Rule
from .circuit import Circuit
from .tape import Tape

class Columns(Rule):
    def __init__(self, tape: Tape, circuit: Circuit, normals: int, basis: Basis) -> None: ...
