from ..checks import Floats

def kinks(
    seasons: tuple[Floats, Floats],
    points: tuple[Floats, Floats, Floats, Floats],
    rates: tuple[Floats, Floats],
    sums: list[float],
    shocks: list[tuple[int, int, int, float]],
    reach: float,
    least: float,
) -> Floats: ...
