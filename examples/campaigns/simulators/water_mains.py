"""Water supply: the roughness of a looped network's pipes, by EPANET through WNTR.

EPANET stops balancing the flows at a tolerance of 1e-3, and its report is printed to two decimals.
"""

import logging
import tempfile
from ctypes import c_double
from itertools import product
from pathlib import Path

import numpy as np
import wntr
from wntr.epanet.exceptions import EpanetException
from wntr.epanet.toolkit import ENepanet
from wntr.epanet.util import EN

from .calibration import calibration, measured

SIDE = 4
DEMANDS = [0.6, 1.0, 1.5, 1.2, 1.8, 0.9]  # of the base demand, hour by hour
GAUGES = ["J01", "J03", "J11", "J13", "J20", "J22", "J30", "J33"]
DIAMETERS = [0.3, 0.2, 0.15, 0.15]  # m, by the pipe's kind
TRUTH = np.array([118, 96, 132, 74, 0.0052])


def network(x):
    """From the Hazen–Williams coefficient of each kind of pipe, and a junction's demand (m³/s)."""
    model = wntr.network.WaterNetworkModel()
    model.options.hydraulic.inpfile_units = "LPS"
    model.options.time.duration = 3600 * (len(DEMANDS) - 1)
    model.options.report.nodes, model.options.report.links = GAUGES, ["P0"]
    model.add_pattern("day", DEMANDS)
    model.add_reservoir("source", base_head=75)
    places = list(product(range(SIDE), repeat=2))
    for row, column in places:
        model.add_junction(f"J{row}{column}", float(x[4]), "day", elevation=10 + 2 * row + column)
    pipes = [("source", "J00", 0)]
    for row, column in places:
        if column + 1 < SIDE:
            pipes.append((f"J{row}{column}", f"J{row}{column + 1}", 1 if row == 0 else 2))
        if row + 1 < SIDE:
            pipes.append((f"J{row}{column}", f"J{row + 1}{column}", 1 if column == 0 else 3))
    for number, (start, end, kind) in enumerate(pipes):
        model.add_pipe(f"P{number}", start, end, 600, DIAMETERS[kind], float(x[kind]))
    return model


def readings(x):
    """The gauges' pressures (m), then the flow from the source (l/s)."""
    logging.getLogger("wntr").setLevel(logging.ERROR)  # it warns of each negative pressure
    with tempfile.TemporaryDirectory() as folder:
        wntr.sim.EpanetSimulator(network(x)).run_sim(str(Path(folder, "mains")))
        rows = [line.split() for line in Path(folder, "mains.rpt").read_text().splitlines()]
    pressures = [row[3] for row in rows if row and row[0] in GAUGES]
    flows = [row[1] for row in rows if row and row[0] == "P0"]
    return np.array(pressures + flows, float)


def accurate_readings(x):
    """From the toolkit in double precision, at the tightest tolerance that EPANET takes."""
    epanet, pressures, flows = ENepanet(), [], []
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder, f"mains.{suffix}")) for suffix in ("inp", "rpt", "bin")]
        wntr.network.write_inpfile(network(x), files[0])
        epanet.ENopen(*files)
        try:
            # WNTR wraps no setter of options, and an input file cannot go below 1e-5.
            epanet.ENlib.EN_setoption(epanet._project, EN.ACCURACY, c_double(1e-8))  # noqa: SLF001
            epanet.ENopenH()
            epanet.ENinitH(0)
            for _ in DEMANDS:
                epanet.ENrunH()
                nodes = map(epanet.ENgetnodeindex, GAUGES)
                pressures += [epanet.ENgetnodevalue(node, EN.PRESSURE) for node in nodes]
                flows.append(epanet.ENgetlinkvalue(epanet.ENgetlinkindex("P0"), EN.FLOW))
                epanet.ENnextH()
            epanet.ENcloseH()
        finally:
            epanet.ENclose()
    return np.array(pressures + flows)


problem = calibration(
    "epanet",
    readings,
    measured("epanet", accurate_readings(TRUTH), 0.1),
    x0=[100, 130, 100, 110, 0.004],
    bounds=([40, 40, 40, 40, 0], [160, 160, 160, 160, np.inf]),
    accurate=accurate_readings,
    errors=(EpanetException, IndexError, ValueError),  # huge numbers run together in the report
)
