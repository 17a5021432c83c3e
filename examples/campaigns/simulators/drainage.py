"""Urban drainage: a storm through three subcatchments and their sewer, by EPA's SWMM.

The dynamic wave takes variable steps and iterates to a tolerance, and the output file is in single
precision. No setting removes all of that, so an answer is judged by the simulator as it is.
The sewer is flat on purpose: in a steep one the sum of squares jumps by more than s² near its
minimum, and only luck would find the least value.
"""

import tempfile
from pathlib import Path

import numpy as np
from swmm.toolkit import output, solver
from swmm.toolkit.shared_enum import LinkAttribute

from .calibration import calibration, measured

RAIN = [2, 6, 14, 38, 55, 24, 9, 3, 0, 0, 5, 18, 30, 12, 4, 0]  # mm/h, every ten minutes
PERIODS = 48
INPUT = """\
[OPTIONS]
FLOW_UNITS LPS
INFILTRATION HORTON
FLOW_ROUTING DYNWAVE
START_DATE 06/01/2020
END_DATE 06/01/2020
END_TIME 04:00:00
REPORT_STEP 00:05:00
WET_STEP 00:01:00
ROUTING_STEP 20
VARIABLE_STEP 0.75
[RAINGAGES]
gauge INTENSITY 0:10 1 TIMESERIES storm
[SUBCATCHMENTS]
S1 gauge J1 6 {paved} {width} 1.0 0
S2 gauge J2 4 {paved} {width} 0.6 0
S3 gauge J3 9 {paved} {width} 1.5 0
[SUBAREAS]
S1 0.013 0.15 {storage} 4 25 OUTLET
S2 0.013 0.15 {storage} 4 25 OUTLET
S3 0.013 0.15 {storage} 4 25 OUTLET
[INFILTRATION]
S1 50 {infiltration} 4 7 0
S2 50 {infiltration} 4 7 0
S3 50 {infiltration} 4 7 0
[JUNCTIONS]
J1 11.8 4
J2 11.1 4
J3 10.3 4
[OUTFALLS]
river 9.5 FREE
[CONDUITS]
C1 J1 J2 300 {manning} 0 0
C2 J2 J3 350 {manning} 0 0
C3 J3 river 400 {manning} 0 0
[XSECTIONS]
C1 CIRCULAR 0.8 0 0 0
C2 CIRCULAR 1.0 0 0 0
C3 CIRCULAR 1.3 0 0 0
[REPORT]
LINKS ALL
[TIMESERIES]
"""
STORM = "".join(f"storm {step // 6}:{step % 6}0 {rate}\n" for step, rate in enumerate(RAIN))
PARAMETERS = ["paved", "width", "storage", "infiltration", "manning"]  # %, m, mm, mm/h, s/m^⅓
TRUTH = np.array([42, 210, 1.8, 7, 0.015])


def flows(x):
    """In l/s, in the first and the last conduit."""
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder, f"storm.{suffix}")) for suffix in ("inp", "rpt", "out")]
        text = INPUT.format(**dict(zip(PARAMETERS, x.tolist(), strict=True)))
        Path(files[0]).write_text(text + STORM)
        try:
            solver.swmm_open(*files)
            solver.swmm_start(True)
            while solver.swmm_step():
                pass
            solver.swmm_end()
        finally:
            solver.swmm_close()
        output.open(handle := output.init(), files[2])
        series = [
            output.get_link_series(handle, link, LinkAttribute.FLOW_RATE, 0, PERIODS - 1)
            for link in (0, 2)
        ]
        output.close(handle)
    return np.concatenate(series)


problem = calibration(
    "swmm",
    flows,
    measured("swmm", flows(TRUTH), 10),
    x0=[30, 400, 1, 12, 0.012],
    bounds=([0, 10, 0, 0, 0.008], [100, 2000, 10, 50, 0.03]),
    errors=Exception,  # the toolkit raises nothing narrower
)
