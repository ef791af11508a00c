"""`order: oldest-first`. The court ends as many cases on each day as it would have, and gives the places to others.

Whether a new order also changes how much a court gets done is more than the records can say.
"""

import heapq

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.compiled import compiled

# However old a case is, it needs this share of the time that it still had to run.
SHORTEST = 0.5


@compiled
def places_taken(county: Ints, filed: Ints, leaves: Floats, soonest: Floats, oldest_first: Bools) -> Ints:
    """For each case, the case whose day and outcome it takes. Cases are sorted by county.

    On a day that is marked in `oldest_first` (counties, days), a place goes to the oldest case whose `soonest` day
    has come. On any other day it goes to the case that is most overdue, which until the first mark is its own.
    """
    taken, served = np.arange(len(county)), np.zeros(len(county), np.bool_)
    bounds = np.searchsorted(county, np.arange(len(oldest_first) + 1))
    for place in range(len(oldest_first)):
        first, last = bounds[place], bounds[place + 1]
        due = first + np.argsort(leaves[first:last], kind="mergesort")
        able = first + np.argsort(soonest[first:last], kind="mergesort")
        waiting = [(filed[case], case) for case in due[:0]]
        next_due = next_able = 0
        for slot in due:
            day = leaves[slot]
            if not np.isfinite(day):
                break
            while next_able < len(able) and soonest[able[next_able]] <= day:
                heapq.heappush(waiting, (filed[able[next_able]], able[next_able]))
                next_able += 1
            if day >= 0 and oldest_first[place, int(min(day, oldest_first.shape[1] - 1))]:
                case = heapq.heappop(waiting)[1]
                while served[case]:
                    case = heapq.heappop(waiting)[1]
            else:
                while served[due[next_due]]:
                    next_due += 1
                case = due[next_due]
            taken[case], served[case] = slot, True
        # Those left over have the places that never come.
        for case in due:
            if not served[case]:
                taken[case] = due[-1]
    return taken
