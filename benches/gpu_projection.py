"""Projects a whole run onto a desktop card. The result is a model, not a measurement.

    loadpath bench example:bridge-large --backend cpu --cells 400x80x80 --columns 1 --json > bench.json
    python benches/gpu_projection.py bench.json

`bench` counts what the shaders would do in the run, and measures the time that the host spends outside the kernels.
"""

import argparse
import json
from pathlib import Path
from typing import Any

# Assumed for an RTX 4090: four fifths of its rated 1,008 GB/s, and half of what PCIe 4.0 x16 can carry.
BYTES_PER_SECOND = 800e9
BUS_BYTES_PER_SECOND = 16e9
DISPATCH_SECONDS = 5e-6
# One pass between two barriers, in the single workgroup that takes the small levels.
SERIAL_ROUND_SECONDS = 1e-6
ROUND_TRIP_SECONDS = 50e-6


def project(run: dict[str, Any]) -> dict[str, float]:
    """The seconds of each part of the run, of which the last is their sum."""
    work = run["workload"]
    device = {
        "device: memory": sum(work["bytes"]) / BYTES_PER_SECOND,
        "device: dispatches": sum(work["dispatches"]) * DISPATCH_SECONDS,
        "device: small levels": sum(work["serial_rounds"]) * SERIAL_ROUND_SECONDS,
    }
    hidden = min(work["overlapping_seconds"], work["bytes"][1] / BYTES_PER_SECOND)
    waiting = {
        "waiting: transfers": work["round_trips"] * ROUND_TRIP_SECONDS
        + work["transferred_bytes"] / BUS_BYTES_PER_SECOND,
        "waiting: host": run["seconds"] - work["kernel_seconds"] - hidden,
    }
    parts = device | waiting
    return parts | {"whole run": sum(parts.values())}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("bench", type=Path, help="the output of loadpath bench --json")
    for run in json.loads(parser.parse_args().bench.read_text())["runs"]:
        parts = project(run)
        print(f"A projection for an RTX 4090, not a measurement: {'x'.join(map(str, run['shape']))} cells")
        for name, seconds in parts.items():
            print(f"  {name:22} {seconds:7.2f} s {seconds / parts['whole run']:5.0%}")


if __name__ == "__main__":
    main()
