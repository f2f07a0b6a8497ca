"""Recordings in which each trace has a known role, under generated or given names."""

import random

import numpy as np

from pocmeter.formats.recordings import replay_recording
from pocmeter.formats.recordings.recording import Recording, Trace
from pocmeter_drivers.errors import InputError

RATE = 1000
LEVELS = {"U": (230, 231, 232), "I": (10, 20, 30)}


def wave(role, times):
    """`U1`, `I3`, `U21` or `UN`; `=5` is DC, `~` is noise, and `0.5*I1` is a multiple."""
    if "*" in role:
        factor, role = role.split("*", 1)
        return float(factor) * wave(role, times)
    kind, phase = role[0], role[1:]
    if kind == "=":
        return np.full(len(times), float(phase))
    if kind == "~":
        return np.random.default_rng(int(phase or 0)).normal(0, 0.05, len(times))
    if phase == "N":
        return 2 * np.sqrt(2) * np.sin(300 * np.pi * times)
    if len(phase) == 2:
        return wave(kind + phase[0], times) - wave(kind + phase[1], times)
    number = int(phase) - 1
    angle = 100 * np.pi * times - number * 2 * np.pi / 3 - (0.3 if kind == "I" else 0)
    return LEVELS[kind][number] * np.sqrt(2) * np.sin(angle)


def rows_of(text):
    """`name|phase field|unit|role`, joined by semicolons."""
    return [tuple(part.split("|")) for part in text.split(";")]


def replayed(rows, channels=None, scale=None):
    times = np.arange(100) / RATE
    samples = np.column_stack([wave(role, times) for *_, role in rows])
    traces = [Trace(name, unit, field) for name, field, unit, _ in rows]

    def chunks(indices):
        yield times, samples[:, list(indices)]

    return replay_recording(Recording("r", "", traces, chunks, RATE, len(times)), channels, scale)


def wrong_channels(source):
    """The channels whose samples are not those of their role."""
    samples = np.concatenate([block.samples for block in source.blocks()])
    times = np.arange(len(samples)) / source.info.sample_rate
    return [
        channel
        for channel, column in zip(source.info.channels, samples.T, strict=True)
        if not np.allclose(column, wave(channel, times), atol=0.02)
    ]


ALPHABETS = [
    *("ABC", "abc", "RST", "RYB", "UVW", "123"),
    *(("L1", "L2", "L3"), ("Red", "Yellow", "Blue")),
]
FORMS = [
    *("{q}{p}", "{q}_{p}", "{q} {p}", "{q}{p}_{bay}", "{bay} {q}{p}", "{bay}:{q}-{p}"),
    *("{word} {p}", "{word} {p} {bay}", "{bay} Phase {p} {word}", "{p} {word}", "{q}Ph{p}"),
    *("{q}{p}{tail}", "{t} {p}", "{bay}.{q}({p})", "X{n}-{q}{p}"),
]
BAYS = ["Bus 1", "Feeder 2", "TR3", "Q01", "110kV", "Line A", "HV", "Bay B2", "T1 LV", "Trafo"]
SPARES = ["spare", "Spare 1", "AI 7", "core CT", "Battery", "Vsync", "U DC", "Idc", "Aux", "Res. 2"]


def generated(seed):
    """Traces under a drawn naming scheme, and the channels that they hold."""
    draw = random.Random(seed)
    groups, held = [], set()
    for kind, unit in (("U", "V"), ("I", "A")):
        letters, form = draw.choice(ALPHABETS), draw.choice(FORMS)
        bay, other_bay = draw.sample(BAYS, 2)
        fields = draw.choice(["ABCN", "123N", "1111", ("",) * 4, ("",) * 4])
        parts = {
            "q": draw.choice("UV") if kind == "U" else "I",
            "word": {"U": "Voltage", "I": "Current"}[kind],
            "t": {"U": "VT", "I": "CT"}[kind],
            "tail": draw.choice(["X", "Y", "W", "1", "2", "sec"]),
        }
        phases = [(letters[n], fields[n], f"{kind}{n + 1}") for n in range(3)]
        if kind == "U" and draw.random() < 0.25:
            dash = draw.choice(["", "-"])
            pairs = [draw.choice([pair, pair[::-1]]) for pair in ("12", "23", "31")]
            phases = [(dash.join(letters[int(n) - 1] for n in p), "", f"U{p}") for p in pairs]
            held |= {"U12", "U23", "U31"}
        else:
            held |= {role for *_, role in phases}
        if draw.random() < 0.5:
            phases.append(("N", fields[3], f"{kind}N"))
            held.add(f"{kind}N")
        group = [
            (form.format(p=letter, bay=bay, n=n, **parts), field, unit, role)
            for n, (letter, field, role) in enumerate(phases, 4 if kind == "U" else 11)
        ]
        groups.append(group)
        if draw.random() < 0.3:
            idle = draw.choice(["=0", "~1", "=110"])
            names = [f"{other_bay} {parts['q']}{letter}" for letter in "abc"]
            groups.append([(name, f, unit, idle) for name, f in zip(names, "ABC", strict=True)])
    for name in draw.sample(SPARES, draw.randrange(5)):
        unit = draw.choice("VA")
        role = draw.choice(["=0", "=48", "~2", "0.4*U2" if unit == "V" else "0.1*I3"])
        groups.append([(name, draw.choice(["", "A", "B", "C"]), unit, role)])
    draw.shuffle(groups)
    rows = [row for group in groups for row in group]
    if draw.random() < 0.4:
        draw.shuffle(rows)
    return rows, held


def outcome(seed):
    """One of "right", "wrong", "refused", "phases lost" and "neutral left out"."""
    rows, held = generated(seed)
    try:
        source = replayed(rows)
    except InputError:
        return "refused"
    lost = held - set(source.info.channels)
    if wrong_channels(source):
        return "wrong"
    if lost - {"UN", "IN"}:
        return "phases lost"
    return "neutral left out" if lost else "right"
