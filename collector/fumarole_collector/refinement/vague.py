"""Flags an event that rests on faint onsets, which line up by chance more often than its ellipse admits."""

from dataclasses import replace

from fumarole_collector.refinement.draft import Draft

CLEAR_S = 0.06  # the uncertainty of a pick with an SNR of about 4
FEWEST_CLEAR = 2
MANY_ARRIVALS = 12  # that many agree by chance too seldom to doubt


def flag_vague(draft: Draft) -> None:
    clear = sum(each.phase == "P" and each.uncertainty_s <= CLEAR_S for each in draft.arrivals)
    timed_by_waveform = {"gcc", "envelope"}.intersection(draft.solution.evidence)
    associated = sum(each.source != "repick" for each in draft.arrivals)
    if clear < FEWEST_CLEAR and associated < MANY_ARRIVALS and not timed_by_waveform and not draft.reviewed:
        draft.solution = replace(draft.solution, flags=(*draft.solution.flags, "vague"), quality="poor")
