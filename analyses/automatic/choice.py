"""The decisions of an analysis, in order. `choose_model` calls each step."""

from dataclasses import dataclass, replace

from armacheck.analyses.candidates import Fitter
from armacheck.mle.fit import Fit
from armacheck.mle.selection import Candidate, ModelStructure
from armacheck.models.terms import Term

from .calendar_effects import choose_calendar_effects
from .differencing import differencing_alternatives
from .explanations import Decision, Evidence, explain_decisions
from .leaders import find_leaders
from .ranking import check_finalists, choose_finalist, rank_candidates
from .refusals import no_model_error, refuse_deterministic_series
from .season import compare_seasons, fixed_season_for, promising_seasons
from .transform import choose_transform, reconsider_transform


@dataclass(frozen=True, eq=False)
class Choice:
    """The model that an analysis reports, with the alternatives and the reasons.

    Attributes:
        fit: The full fit of the chosen model.
        candidate: The chosen model as it was compared with the others.
        leaders: The best candidate of each differencing and treatment of the season, with its outliers.
        fixed_season: The terms that best describe the season as a fixed pattern, if the chosen model has a season.
        decisions: Each decision in words.
    """

    fit: Fit
    candidate: Candidate
    leaders: list[Candidate]
    fixed_season: tuple[Term, ...]
    decisions: list[Decision]


def choose_model(fitter: Fitter) -> Choice:
    """Choose the transform, the season, the calendar effects, the differencing, the orders and the outliers.

    Raises:
        DataError: The series is deterministic, or no model can be fitted to it.
    """
    problem = fitter.problem
    options = problem.options
    if options.order is None:
        refuse_deterministic_series(problem.observations.values)

    # 1. The transform, by one pilot model. Step 7 may reverse it, and then steps 2 to 6 run a second time.
    transform = choose_transform(fitter)
    while True:
        base = ModelStructure(boxcox=transform.boxcox)

        # 2. The season, by one pilot model for each treatment.
        pilots = compare_seasons(fitter, base)

        # 3. The calendar effects, under the best pilot. One that is left in the noise makes a fixed season look as
        # if it drifted, so the treatments of the season are then compared again.
        calendar = choose_calendar_effects(fitter, pilots[0].candidate).terms if pilots else ()
        if calendar:
            pilots = compare_seasons(fitter, replace(base, calendar=calendar)) or pilots

        # 4. The orders and the outliers, for each differencing of each promising treatment of the season.
        structures = []
        for season in promising_seasons(pilots, base, problem):
            structures += differencing_alternatives(replace(season, calendar=calendar), options)
        leaders = find_leaders(fitter, structures)
        if not leaders:
            raise no_model_error(fitter, structures)

        # 5. The calendar effects again, since outliers and the right orders can reveal one or explain one away.
        best_leader = leaders[int(fitter.comparable_bics(leaders).argmin())]
        calendar_choice = choose_calendar_effects(fitter, best_leader)
        if set(calendar_choice.terms) != set(calendar):
            structures = [replace(leader.structure, calendar=calendar_choice.terms, outliers=()) for leader in leaders]
            leaders = find_leaders(fitter, structures) or leaders

        # 6. The model to report, and with it the differencing: the best in the ranking, after penalties for faults.
        ranking = rank_candidates(fitter, leaders)
        finalists = check_finalists(ranking, options)
        chosen = choose_finalist(finalists, options)

        # 7. The transform again, under the chosen model. It is reversed at most once.
        if transform.was_reversed:
            break
        transform = reconsider_transform(fitter, transform, chosen.candidate)
        if not transform.was_reversed:
            break

    evidence = Evidence(transform, pilots, calendar_choice, ranking, finalists)
    fixed_season = fixed_season_for(chosen.candidate.structure, pilots)
    return Choice(chosen.fit, chosen.candidate, leaders, fixed_season, explain_decisions(problem, chosen, evidence))
