"""The US model's Latin hypercube analysis: 100,000 samples against the 72 published coefficients."""

import time

from comparison import Comparison

import tbcompile

OUTPUTS = ("incidence", "latent_tb_cost", "active_tb_cost", "total_cost")
# The PRCC tables of section 7.6 of "Modeling intervention strategies for United States TB control".
PUBLISHED = {
    "sigma_L": (-0.9303, 0.9612, -0.9284, 0.4169),
    "nu_L[foreign]": (0.7871, -0.4190, 0.6470, 0.3533),
    "f": (0.7050, 0.7467, 0.5493, 0.8083),
    "p": (0.8369, 0.3371, 0.8810, 0.8776),
    "ari": (0.5950, 0.3920, 0.6728, 0.7337),
    "q": (0.5797, 0.3837, 0.6573, 0.7200),
    "g": (0.6122, 0.1120, 0.5369, 0.5182),
    "treated_share_F": (-0.4911, -0.1138, -0.5631, -0.5435),
    "r[foreign]": (0.0028, 0.1253, 0.0658, 0.1401),
    "r[us]": (0.0018, 0.1325, 0.0878, 0.1658),
    "mu_d": (0.0923, 0.0249, 0.0560, 0.0613),
    "x": (0.0999, 0.0214, 0.1282, 0.1253),
    "nu_L[us]": (0.0133, -0.3103, 0.0502, -0.1867),
    "cured_share_active": (0.0082, -0.0023, -0.0102, -0.0107),
    "e[us]": (0.0178, 0.0081, 0.0253, 0.0269),
    "e[foreign]": (0.1154, 0.0804, 0.1653, 0.1926),
    "cost_active": (-0.0023, 0.0011, 0.7024, 0.6385),
    "cost_latent": (0.0009, 0.8515, 0.0013, 0.7598),
}
TOLERANCE = 0.025


def main():
    model = tbcompile.load("hill_us_sensitivity")
    began, cpu = time.perf_counter(), time.process_time()
    prcc = model.sensitivity(100_000, outputs=OUTPUTS, seed=1)["prcc"]
    print(
        f"100,000 samples in {time.perf_counter() - began:.1f} s ({time.process_time() - cpu:.1f} s of CPU)"
    )
    comparison, largest = Comparison(), 0.0
    for column, output in enumerate(OUTPUTS):
        comparison.heading(f"PRCC with {output} in 2100")
        for parameter, published in PUBLISHED.items():
            found = float(prcc.sel(parameter=parameter, output=output))
            comparison.absolute(parameter, found, published[column], TOLERANCE)
            largest = max(largest, abs(found - published[column]))
    print(f"\nThe largest difference is {largest:.4f}.")
    comparison.finish()


if __name__ == "__main__":
    main()
