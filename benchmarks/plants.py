"""Plants of growing size for the comparison, built from the library's units with real properties."""

from pivotflow.examples import benchmark
from pivotflow.flowsheet import Flowsheet, Ideal
from pivotflow.solver import Expression
from pivotflow.units import Column, Heater, Valve

# The distillate of each column in turn, with that column's trays and pressure.
CUTS = {
    "butane": (32, 4.5e5),
    "isopentane": (90, 2e5),
    "pentane": (32, 1.6e5),
    "2-methylpentane": (72, 1.2e5),
    "hexane": (26, 1.05e5),
}
HEAVIES = [
    *("heptane", "methylcyclohexane", "toluene", "octane", "ethylbenzene", "p-xylene", "o-xylene"),
    *("nonane", "cumene", "propylbenzene", "decane", "undecane", "dodecane"),
]


def train(lines: int) -> tuple[Flowsheet, Expression]:
    """Parallel lines of five columns, which take five products off an 18-component naphtha with the least steam.

    The lines have different feeds, and share each column's reflux ratio and distillate flow: ten decisions.
    """
    fs = Flowsheet(Ideal([*CUTS, *HEAVIES]))
    steam, first = 0, []
    for line in range(lines):
        flows = dict.fromkeys(CUTS, 10.0) | dict.fromkeys(HEAVIES, 4 - line / 10)
        stream = fs.feed(f"naphtha {line}", flows, vapor_fraction=0, P=5e5)
        for k, (product, (trays, P)) in enumerate(CUTS.items()):
            own = {"reflux_ratio": 10, "distillate_flow": 10} if line == 0 else {}
            column = fs.add(Column(f"T{line}{k}", trays, trays // 2, P=P, efficiency=0.7, **own), stream)
            if line == 0:
                first.append(column)
                column.reflux_ratio.free(1, 60)
                column.distillate_flow.free(9.8, 10.2)
                fs.require(column.distillate.z[product] >= 0.98, name=f"{product} purity")
            else:
                fs.require(column.reflux_ratio == first[k].reflux_ratio)
                fs.require(column.distillate_flow == first[k].distillate_flow)
            steam, stream = steam + column.reboiler_duty / 1e6, column.bottoms
    return fs, steam


def chain(units: int) -> tuple[Flowsheet, Expression]:
    """A traced pipeline of heaters and valves in turn. Choose the inlet's T and P to deliver a warm liquid cheaply."""
    fs = Flowsheet(Ideal(["benzene", "toluene"]))
    stream = feed = fs.feed("feed", {"benzene": 5, "toluene": 5}, T=350, P=9e5)
    for k in range(units // 2):
        heater = fs.add(Heater(f"H{k}", duty=-5e4 / units), stream)
        stream = fs.add(Valve(f"V{k}", pressure_drop=4e5 / units), heater.outlet).outlet
    feed.T.free(300, 450)
    feed.P.free(2.5e5, 2e6)
    fs.require(stream.T >= 380, name="delivery temperature")
    fs.require(stream.P >= 2e5, name="delivery pressure")
    return fs, ((feed.T - 300) / 100) ** 2 + (feed.P / 5e5) ** 2


PLANTS = {
    "benchmark": benchmark.build,
    "chain": lambda: chain(1000),
    "train": lambda: train(1),
    "ten trains": lambda: train(10),
}
