"""Names the family that an event belongs to."""

from collections import defaultdict

from fumarole_collector.refinement.draft import Draft

ALONE = 0.7  # the correlation at which one station's word is enough


def name_family(draft: Draft) -> None:
    """The family with the greatest summed correlation. Its class stands in for the rough one."""
    votes = defaultdict(list)
    for _, match in sorted(draft.matches.items()):
        votes[match.family].append(match)
    backed = [matches for matches in votes.values() if len(matches) > 1 or matches[0].correlation >= ALONE]
    if backed:
        match = max(backed, key=lambda matches: sum(each.correlation for each in matches))[0]
        draft.family = match.family
        if match.label and draft.label_probability is None:
            draft.label = match.label
