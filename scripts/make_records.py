"""Writes configs/wandering-tone.wav: the acceleration of a base that moves by 0.1 mm, at 122 ± 10 Hz over 16 s."""

import math
import struct
import wave
from pathlib import Path

RATE, LENGTH, FULL_SCALE = 1000, 16, 100
AMPLITUDE, MIDDLE, SWING = 1e-4, 122, 10


def acceleration(time: float) -> float:
    slow = math.tau * time / LENGTH
    phase = math.tau * MIDDLE * time + SWING * LENGTH * (1 - math.cos(slow))
    omega, chirp = math.tau * (MIDDLE + SWING * math.sin(slow)), math.tau**2 * SWING / LENGTH * math.cos(slow)
    return -AMPLITUDE * (omega**2 * math.cos(phase) + chirp * math.sin(phase))


with wave.open(str(Path(__file__).parent.parent / "configs/wandering-tone.wav"), "wb") as file:
    file.setparams((1, 2, RATE, 0, "NONE", ""))
    counts = [round(acceleration(sample / RATE) / FULL_SCALE * 32768) for sample in range(RATE * LENGTH)]
    file.writeframes(struct.pack(f"<{len(counts)}h", *counts))
