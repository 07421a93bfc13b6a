"""Textbook models, each as flows and as a paper would print its equations, with the closed form of R0."""

from typing import NamedTuple

from contagio import Model

VALUES = {
    **{"L": 10, "mu": 0.02, "b": 0.9, "c": 0.4, "g": 0.2, "s": 0.35, "a": 0.07, "p": 0.3, "q": 0.05, "w": 0.11},
    **{"k": 0.002, "j": 0.0011, "M": 60, "nu": 0.15, "e": 0.25},
}


class Case(NamedTuple):
    initial: dict
    infected: str
    flows: str
    equations: str
    r0: str
    definitions: dict = {}  # noqa: RUF012

    def model(self, form, **values):
        flows = {f"f{index}": text for index, text in enumerate(self.flows.split(";"))}
        equations = dict(zip(self.initial, self.equations.split(";"), strict=True))
        return Model(
            initial=self.initial,
            parameters=VALUES | values,
            definitions=self.definitions,
            infected=self.infected.split(),
            **({"flows": flows} if form == "flows" else {"equations": equations}),
        )


def deaths(names):
    return ";".join(f"{name} -> : mu*{name}" for name in names.split())


CASES = {
    "SIR with births": Case(
        {"S": 400, "I": 5, "R": 0},
        "I",
        f"-> S: L; S -> I: k*S*I; I -> R: g*I; {deaths('S I R')}",
        "L - k*S*I - mu*S; k*S*I - (g + mu)*I; g*I - mu*R",
        "k*L/mu/(g + mu)",
    ),
    "SEIR with births": Case(
        {"S": 400, "E": 0, "I": 5, "R": 0},
        "E I",
        f"-> S: mu*N; S -> E: b*S*I/N; E -> I: s*E; I -> R: g*I; {deaths('S E I R')}",
        "mu*N - b*S*I/N - mu*S; b*S*I/N - (s + mu)*E; s*E - (g + mu)*I; g*I - mu*R",
        "b*s/(s + mu)/(g + mu)",
        {"N": "S + E + I + R"},
    ),
    "SIRS": Case(
        {"S": 700, "I": 10, "R": 290},
        "I",
        "S -> I: k*S*I; I -> R: g*I; R -> S: w*R",
        "w*R - k*S*I; k*I*S - g*I; g*I - w*R",
        "k*1000/g",
    ),
    "two sexes": Case(
        {"Sf": 490, "If": 10, "Sm": 300, "Im": 0},
        "If Im",
        "Sf -> If: b*Sf*Im/(Sm + Im); Sm -> Im: c*Sm*If/(Sf + If); If -> Sf: g*If; Im -> Sm: s*Im",
        "g*If - b*Sf*Im/(Sm + Im); b*Sf*Im/(Im + Sm) - g*If; s*Im - c*Sm*If/(Sf + If); c*Sm*If/(Sf + If) - s*Im",
        "sqrt(b*c/g/s)",
    ),
    "staged progression": Case(
        {"S": 400, "I1": 5, "I2": 0, "A": 0},
        "I1 I2 A",
        f"-> S: L; S -> I1: S*(b*I1 + c*I2)/N; I1 -> I2: s*I1; I2 -> A: g*I2; A -> : a*A; {deaths('S I1 I2 A')}",
        "L - S*(b*I1 + c*I2)/N - mu*S; S*(b*I1 + c*I2)/N - (s + mu)*I1; s*I1 - (g + mu)*I2; g*I2 - (a + mu)*A",
        "(b + c*s/(g + mu))/(s + mu)",
        {"N": "S + I1 + I2"},
    ),
    "treatment": Case(
        {"S": 400, "I": 5, "T": 0},
        "I T",
        f"-> S: L; S -> I: k*S*(I + e*T); I -> T: g*I; T -> I: w*T; {deaths('S I T')}",
        "L - k*S*(I + e*T) - mu*S; k*S*(I + e*T) + w*T - (g + mu)*I; g*I - (w + mu)*T",
        "k*L/mu*(w + mu + e*g)/((g + mu)*(w + mu) - g*w)",
    ),
    "vaccination": Case(
        {"S": 400, "V": 0, "I": 5},
        "I",
        f"-> S: (1 - p)*L; -> V: p*L; S -> V: q*S; S -> I: k*S*I; V -> I: (1 - e)*k*V*I; I -> : g*I; {deaths('S V I')}",
        "(1 - p)*L - (q + mu)*S - k*S*I; p*L + q*S - (1 - e)*k*V*I - mu*V; k*I*(S + (1 - e)*V) - (g + mu)*I",
        "k*((1 - e)*L/mu + e*(1 - p)*L/(q + mu))/(g + mu)",
    ),
    "vector-borne": Case(
        {"S": 495, "I": 5, "U": 300, "W": 0},
        "I W",
        "S -> I: k*S*W; I -> S: g*I; -> U: M; U -> W: j*U*I; U -> : nu*U; W -> : nu*W",
        "g*I - k*S*W; k*S*W - g*I; M - j*U*I - nu*U; j*U*I - nu*W",
        "sqrt(k*500*j*M/nu/g/nu)",
    ),
    "two strains": Case(
        {"S": 400, "I": 5, "J": 5},
        "I J",
        f"-> S: L; S -> I: k*S*I; S -> J: j*S*J; I -> S: g*I; J -> S: a*J; {deaths('S I J')}",
        "L - k*S*I - j*S*J + g*I + a*J - mu*S; k*S*I - (g + mu)*I; j*S*J - (a + mu)*J",
        "max(k/(g + mu), j/(a + mu))*L/mu",
    ),
    "vertical transmission": Case(
        {"S": 400, "I": 5},
        "I",
        f"-> S: L; S -> I: k*S*I; -> I: q*I; I -> : g*I; {deaths('S I')}",
        "L - k*S*I - mu*S; k*S*I + q*I - (g + mu)*I",
        "(k*L/mu + q)/(g + mu)",
    ),
    "fast and slow tuberculosis": Case(
        {"S": 400, "E": 0, "I": 5},
        "E I",
        f"-> S: L; S -> I: p*k*S*I; S -> E: (1 - p)*k*S*I; E -> I: q*E; I -> : g*I; {deaths('S E I')}",
        "L - k*S*I - mu*S; (1 - p)*k*S*I - (q + mu)*E; p*k*S*I + q*E - (g + mu)*I",
        "k*L/mu*(p + (1 - p)*q/(q + mu))/(g + mu)",
    ),
    "asymptomatic cases": Case(
        {"S": 990, "E": 10, "I": 0, "A": 0, "R": 0},
        "E I A",
        "S -> E: S*(b*I + c*A)/1000; E -> I: p*s*E; E -> A: (1 - p)*s*E; I -> R: g*I; A -> R: w*A",
        "-S*(b*I + c*A)/1000; S*(b*I + c*A)/1000 - s*E; p*s*E - g*I; (1 - p)*s*E - w*A; g*I + w*A",
        "p*b/g + (1 - p)*c/w",
    ),
    "saturating incidence": Case(
        {"S": 400, "I": 5},
        "I",
        f"-> S: L; S -> I: b*S*(1 - exp(-k*I)); I -> : g*I; {deaths('S I')}",
        "L - b*S*(1 - exp(-k*I)) - mu*S; b*S*(1 - exp(-k*I)) - (g + mu)*I",
        "b*k*L/mu/(g + mu)",
    ),
    "relapse from a compartment not listed": Case(
        {"S": 400, "I": 5, "R": 0},
        "I",
        f"-> S: L; S -> I: k*S*I; I -> R: g*I; R -> I: w*R; {deaths('S I R')}",
        "L - k*S*I - mu*S; k*S*I + w*R - (g + mu)*I; g*I - (w + mu)*R",
        "k*L/mu*(w + mu)/((g + mu)*(w + mu) - g*w)",
    ),
}
