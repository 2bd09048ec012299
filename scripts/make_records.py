"""Writes the made-up recordings and the made-up sweep that the presets and the tutorial use.

Usage: python3 scripts/make_records.py PROGRAM
"""

import sys
import wave
from pathlib import Path

import numpy as np
from honesty import Keys, run_map

ROOT = Path(__file__).parent.parent
random = np.random.default_rng(0)


def wandering_tone() -> None:
    """The acceleration of a base that moves by 0.1 mm, at 122 ± 10 Hz over 16 s. Full scale is 100 m/s²."""
    rate, length, amplitude, middle, swing, tau = 1000, 16, 1e-4, 122, 10, 2 * np.pi
    time = np.arange(rate * length) / rate
    slow = tau * time / length
    phase = tau * middle * time + swing * length * (1 - np.cos(slow))
    omega, chirp = tau * (middle + swing * np.sin(slow)), tau**2 * swing / length * np.cos(slow)
    acceleration = -amplitude * (omega**2 * np.cos(phase) + chirp * np.sin(phase))
    with wave.open(str(ROOT / "configs/wandering-tone.wav"), "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        file.writeframes(np.round(acceleration / 100 * 32768).astype("<i2").tobytes())


def compressor() -> None:
    """Half a second of a machine at 6,000 rpm, as a logger with three axes saves it."""
    time = np.arange(800) / 1600
    turn = 2 * np.pi * 100 * time
    axes = [0.4 * np.sin(turn), 0.1 * np.cos(turn), 1 + 3 * np.cos(turn) + 0.5 * np.cos(2 * turn + 1)]
    table = np.column_stack([time, *(axis + 0.15 * random.standard_normal(time.size) for axis in axes)])
    header = "Time (s),x (g),y (g),z (g)"
    np.savetxt(ROOT / "examples/compressor.csv", table, "%.6f,%.3f,%.3f,%.3f", header=header, comments="")


def sweep(program: str) -> None:
    """The tutorial's strip without its block at 2.5 g, with 2% of noise."""
    keys: Keys = {"beam.length": 0.09, "beam.width": 0.01, "beam.thickness": 3e-4, "beam.density": 7850}
    keys |= {"beam.youngs_modulus": 193e9, "beam.damping_ratio": 0.008, "beam.clamp_axial_stiffness": 3e4}
    keys |= {"beam.stretching": True, "slider.present": False, "excitation.acceleration": "2.5 g", "check.cells": 0}
    keys |= {"run.duration": 1, "run.average_over": 0.3, "solver.steps_per_period": 40}
    hertz = np.arange(176, 206.1, 0.5)
    amplitude = run_map(program, keys, {"excitation.frequency": hertz}, "carry = true").arrays["amplitude"]
    velocity = 2e3 * np.pi * hertz * amplitude * (1 + 0.02 * random.standard_normal(hertz.size))
    table, header = np.column_stack([hertz, velocity]), "Freq (Hz),Laser (mm/s)"
    np.savetxt(ROOT / "examples/sweep.csv", table, "%.1f,%.1f", header=header, comments="")


wandering_tone()
compressor()
sweep(sys.argv[1])
