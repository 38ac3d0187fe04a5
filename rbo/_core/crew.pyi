from .cells import Foresight, Rule

class Crew(Foresight):
    size: int
    foreseen: int
    recalled: int
    delegated: int
    def __init__(self, rule: Rule) -> None: ...
    def recruit(self) -> None: ...
    def plan(self, threads: int, splits: int, seconds: float) -> None: ...
