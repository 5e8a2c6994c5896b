"""The studies by name. To add one, write its file and list it in STUDIES."""

from misdir.experiments.studies import (
    alpha,
    convergence,
    families,
    greedy_start,
    guarantee,
    larger_ell,
    misdirection,
    multi_unit,
    neighbourhood,
    own,
    rivals,
    scale,
    sizes,
    times,
    worst_case,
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
        rivals,
        larger_ell,
        scale,
        multi_unit,
        worst_case,
        own,
    ]
}
