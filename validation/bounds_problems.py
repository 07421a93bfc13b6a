"""The problems on which guaranteed bounds are judged, as arguments of `contagio.bounds`."""

from pathlib import Path

import contagio

_CUBA = {
    "model": "cuba",
    "until": 20,
    "every": 1,
    "values": {"mu_aids": 0.2, "X": 2000, "Y1": 2500, "Y2": 1200, "Z": 1500},
    "outputs": {"total": "X + Y1 + Y2 + Z", "share": "Y / (X + Y)"},
}
_SIR = contagio.Model(
    initial={"S": 0.99, "I": 0.01}, parameters={"b": 0.2}, equations={"S": "-b*S*I", "I": "b*S*I - 0.1*I"}
)
_SEIR = contagio.Model(
    initial={"S": 0.99, "E": 0, "I": 0.01},
    parameters={"b": 0.3, "g": 0.1},
    equations={"S": "-b*S*I", "E": "b*S*I - 0.2*E", "I": "0.2*E - g*I"},
)
PROBLEMS = {
    "cuba": _CUBA | {"vary": {"k2": (0.1, 0.4)}, "tolerance": 0.01},
    "cuba_wide": _CUBA | {"vary": {"k2": (0.1, 0.4), "k1": (0.15, 0.25)}, "unknown": {"X": (1800, 2200)}},
    "sir": {"model": _SIR, "until": 100, "every": 5, "vary": {"b": (0.2, 0.3)}},
    "seir": {"model": _SEIR, "until": 100, "every": 5, "vary": {"b": (0.25, 0.35), "g": (0.08, 0.12)}},
    "logistic": {"model": "logistic", "until": 100, "every": 5, "vary": {"p": (0.19, 0.23)}},
    "sis": {"model": "sis", "until": 60, "every": 5, "vary": {"beta": (2.2e-7, 4.5e-7)}},
    "care_cascade": {
        "model": Path(__file__).parent.parent / "examples" / "models" / "care_cascade.toml",
        "until": 10,
        "every": 1,
        "vary": {"testing": (0.15, 0.35), "beta": (0.1, 0.14)},
        "tolerance": 0.3,
    },
}
