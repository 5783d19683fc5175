"""Physical constants. All are exact by definition: see the SI Brochure, 9th edition (BIPM, 2019)."""

R = 6.02214076e23 * 1.380649e-23  # J/(mol K): Avogadro's constant times Boltzmann's
atm = 101325.0  # Pa
bar = 1e5  # Pa
zero_Celsius = 273.15  # K
