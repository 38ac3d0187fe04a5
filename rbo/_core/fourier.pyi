import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

def add_convolution(a: _Array, b: _Array, result: _Array) -> None: ...

class Transform:
    def convolve(self, a: _Array, b: _Array) -> tuple[_Array, float]: ...
