"""The studies by name. To add one, write its file and list it in STUDIES."""

from misdir.experiments.studies import (
    alpha,
    convergence,
    families,
    greedy_start,
    guarantee,
    larger_ell,
    misdirection,
    neighbourhood,
    own,
    scale,
    sizes,
    times,
)

STUDIES = {
    module.STUDY.name: module.STUDY
    for module in [
        guarantee,
        neighbourhood,
        alpha,
        families,
        misdirection,
        convergence,
        times,
        sizes,
        greedy_start,
        larger_ell,
        scale,
        own,
    ]
}
