"""The targets that were or will be left out, in a few lines."""

from collections import defaultdict
from collections.abc import Sequence

from deepc_inspection.planning.ledger import Target


def unseen_lines(targets: Sequence[Target], most_facets: int) -> list[str]:
    """A line for each reason that targets give, naming at most `most_facets` of them."""
    groups = defaultdict(list)
    for target in targets:
        if target.status != "inspected" and target.reason:
            groups[target.status, target.reason].append(target.facet)
    lines = []
    for (status, reason), facets in groups.items():
        named = ", ".join(map(str, facets[:most_facets]))
        more = f" and {len(facets) - most_facets} more" if len(facets) > most_facets else ""
        lines.append(f"  {len(facets)} {status}, {reason}: facet {named}{more}")
    return lines
