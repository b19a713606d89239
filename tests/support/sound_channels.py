"""Gaussian channels that keep renewing themselves, drawn at random. No screen should refuse one."""

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter

import jacd
from support.secrecy_cases import white

FINE = 16  # points a wavelength, between which the field is interpolated
# The Doppler shifts of many scatterers, in units of the largest.
SPECTRA = {
    "Jakes": lambda rng, count: np.cos(rng.uniform(0, 2 * np.pi, count)),
    "flat": lambda rng, count: rng.uniform(-1, 1, count),
    "Gaussian": lambda rng, count: rng.normal(0, 0.4, count),
    "peaked": lambda rng, count: rng.laplace(0, 0.2, count),
    "one-sided": lambda rng, count: np.cos(rng.vonmises(1.0, 3.0, count)),
}
MOTIONS = ("steady", "changing", "stop-and-go")


def slow_noise(rng, count, memory):
    noise = rng.normal(size=count + int(6 * memory))
    smooth = lfilter([1], np.poly([np.exp(-1 / memory)] * 2), noise)[-count:]
    return (smooth - smooth.mean()) / smooth.std()


def route(rng, count, oversampling, motion="steady"):
    """The wavelengths travelled by each probe."""
    speed = np.ones(count)
    if motion == "changing":
        speed = np.exp(rng.uniform(0.1, 0.5) * slow_noise(rng, count, count / rng.uniform(5, 100)))
    elif motion == "stop-and-go":
        speed = np.clip(1 + 10 * slow_noise(rng, count, count / rng.uniform(10, 150)), 0, 1)
    return np.cumsum(speed) / oversampling


def field(rng, distance, spectrum="Jakes", taps=1):
    """Independent taps of filtered noise along a route, of unit power each."""
    size = fft.next_fast_len(int(FINE * distance.max()) + 4096)
    shifts = SPECTRA[spectrum](rng, 200_000)
    density, edges = np.histogram(shifts, 200, (-2, 2))
    power = np.append(density, 0)[np.digitize(fft.fftfreq(size, 1 / FINE), edges) - 1]
    fine = fft.ifft(white(rng, (taps, size)) * np.sqrt(power / power.sum()), norm="forward")
    return CubicSpline(np.arange(size), fine.T)(FINE * distance)


def across(gains, subcarriers):
    """The frequency response of taps that are one sample apart."""
    turns = np.outer(np.arange(gains.shape[1]), np.arange(subcarriers)) / subcarriers
    return gains @ np.exp(-2j * np.pi * turns) / np.sqrt(gains.shape[1])


def sound(seed, longest=300_000):
    """Both ends' samples, and a description."""
    rng = np.random.default_rng([seed, 22])

    def spread(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    oversampling, subcarriers = spread(2, 500), rng.choice([1, 1, 1, 1, 1, 8, 32])
    count = int(spread(max(1000, 40 * oversampling), max(longest / subcarriers**0.6, 41 * oversampling)))
    spectrum, motion = rng.choice([*SPECTRA, "Jakes", "Jakes"]), rng.choice([*MOTIONS, "steady"])
    distance = route(rng, count, oversampling, motion)
    gain = across(field(rng, distance, spectrum, 1 if subcarriers == 1 else rng.integers(1, 7)), subcarriers)
    notes = [f"{count} x {subcarriers} at {oversampling:.1f} f_m", spectrum, motion]
    if rng.random() < 0.35:
        k_factor, shift = spread(0.5, 15), rng.choice([0, rng.uniform(-1, 1)])
        gain = (gain + np.sqrt(k_factor) * np.exp(2j * np.pi * shift * distance)[:, None]) / np.sqrt(
            1 + k_factor
        )
        notes.append(f"K = {k_factor:.1f} at {shift:.2f} f_m")
    if rng.random() < 0.25:
        gain *= (
            10 ** (rng.uniform(2, 8) * slow_noise(rng, count, spread(10, 100) * oversampling) / 20)[:, None]
        )
        notes.append("shadowed")
    snr_db, form = rng.uniform(15, 45), rng.choice(["IQ", "envelope", "whole dB"])
    ends = gain + white(rng, (2, *gain.shape), 10 ** (-snr_db / 10))
    if form != "IQ":
        ends = np.abs(ends) if form == "envelope" else 10 ** (np.round(20 * np.log10(np.abs(ends))) / 20)
    return ends.squeeze(), ", ".join([*notes, f"{snr_db:.0f} dB", form])


def screening_of(alice, bob):
    """The kind of reason for which Alice refuses the samples before any is disclosed, or else her doubts."""
    ends = [jacd.Party(role, own, unauthenticated=True) for role, own in (("alice", alice), ("bob", bob))]
    ends[0].receive(ends[1].receive(ends[0].start()))
    if ends[0].result:
        return ends[0].result.reason.kind.phrase
    report = ends[0]._progress.report
    repeats = any(each["why"] != "stuck" for each in report["left_out"])
    return "a repeat left out" if repeats else ", ".join(report["doubts"]) or "passed"
