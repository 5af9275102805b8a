"""A parameter study: how the arch's compliance falls as it is given more material. Usage: study.py [PICTURE]"""

import sys

import loadpath
import matplotlib.pyplot as plt

FRACTIONS = [0.25, 0.35, 0.45, 0.55]

arch = loadpath.example("arch") | {"projection": True}
results = [loadpath.run(arch | {"volume_fraction": fraction}) for fraction in FRACTIONS]

figure, axes = plt.subplot_mosaic([["curve", str(fraction)] for fraction in FRACTIONS], figsize=(9, 4.5))
axes["curve"].plot(FRACTIONS, [result.summary["compliance"] for result in results], "o-")
axes["curve"].set(xlabel="volume fraction", ylabel="mean compliance")
for fraction, result in zip(FRACTIONS, results, strict=True):
    axes[str(fraction)].imshow(result.design.T, origin="lower", cmap="gray_r", vmin=0, vmax=1)
    axes[str(fraction)].set(xticks=[], yticks=[], ylabel=str(fraction))
    print(f"volume fraction {fraction}: compliance {result.summary['compliance']:.2f}")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "study.png", dpi=110, bbox_inches="tight")
