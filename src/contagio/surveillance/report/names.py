"""What the models and parameters of an estimate are called in a report."""

from contagio.base.messages import Text, _

MODELS: dict[str, Text] = {
    "classic": _("classic model"),
    "staged": _("staged model"),
}
ROUTES: dict[str, Text] = {"screening": _("Screening"), "tracing": _("Contact tracing"), "late": _("AIDS")}
PARAMETERS: dict[str, Text] = {
    "lambda": _("Infections a year caused by an undiagnosed person"),
    "k1": _("Yearly rate of diagnosis by screening"),
    "k2": _("Strength of contact tracing"),
    "symptoms": _("Extra yearly rate of diagnosis below CD4 200, from symptoms"),
    "X": _("Undiagnosed at the start"),
    "Y1": _("Diagnosed at the start"),
    "r": _("Transmission once diagnosed, relative to before"),
    "beta": _("Yearly rate of AIDS while undiagnosed"),
    "beta_known": _("Yearly rate of AIDS once diagnosed"),
    "mu": _("Yearly death rate from other causes"),
    "mu_aids": _("Yearly death rate with untreated AIDS"),
    "mu_treated": _("Yearly death rate of the diagnosed once there is treatment"),
    "progression": _("Speed of progression, relative to the ECDC tool's"),
    "reluctant": _("Share of people who test at a fifth of the others' rate"),
    "late_share": _("Share of AIDS cases who had not been diagnosed before"),
    "aids_by_cd4": _("CD4 <200 also counts as AIDS"),
    "treatment_from": _("Year by which treatment had taken hold"),
    "years_abroad": _("Years with HIV before coming to the country"),
    "stay_primary": _("Years of primary infection"),
    "stay_500_plus": _("Years at CD4 500 or more"),
    "stay_350_499": _("Years at CD4 350–499"),
    "stay_200_349": _("Years at CD4 200–349"),
    "stay_below_200": _("Years at CD4 below 200"),
    "stay_aids": _("Years with AIDS before it is diagnosed"),
    "enter_500_plus": _("Share who start at CD4 500 or more"),
    "enter_350_499": _("Share who start at CD4 350–499"),
    "enter_200_349": _("Share who start at CD4 200–349"),
    "enter_below_200": _("Share who start at CD4 below 200"),
}
