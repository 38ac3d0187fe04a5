class Ledger:
    bytes: int

class Lease:
    bytes: int
    def __init__(self, ledger: Ledger) -> None: ...
    def resize(self, size: int) -> None: ...
