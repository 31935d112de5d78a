"""How one entry of the contest compares with the paper's placement, and the mark that follows."""

from dataclasses import dataclass, replace
from math import inf

from emu.experiments.ranking import (
    LOSSES,
    OF_SERVICE,
    RO,
    TOTAL_RO,
    Goal,
    Standing,
    beats_on_losses,
    copies_more_for_free,
    delivers_lower_rates,
    loses_more,
    price_paid,
)
from emu.teaching.marking.scale import Scale

PAPER = "k-optimized"
NEARLY_LEVEL = 0.1  # of the gap: an entry so little behind, and inside the noise, is marked as level with the paper's


@dataclass(frozen=True)
class Bound:
    """A figure's lower bound for static placements, and its expected value under the paper's placement."""

    value: float
    papers: float


@dataclass(frozen=True)
class Score:
    """`gap_closed` is 0 at the paper's figure and 1 at the bound. It is None where it would mislead."""

    standing: Standing
    remark: str
    gap_closed: float | None
    mark: float


@dataclass(frozen=True)
class Yardstick:
    """What every entry is measured against."""

    goal: Goal
    scale: Scale
    paper: Standing
    bounds: dict[str, Bound]

    @property
    def bound(self) -> Bound | None:
        return None if self.goal.higher_is_better else self.bounds.get(self.goal.figure)

    def for_ranking(self, own: Standing) -> Standing:
        """An RO that was lowered by delivering lower bit rates does not count, and so ranks last."""
        if self.goal.figure in (RO, TOTAL_RO) and delivers_lower_rates(own, self.paper):
            return replace(own, means=own.means | {self.goal.figure: None})
        return own

    def score(self, own: Standing) -> Score:
        paper, figure, mark = self.paper, self.goal.figure, self.scale.mark
        if (difference := own.minus(paper, figure)) is None:
            return Score(own, f"has no {figure}", None, mark(-inf))
        lead, clearly = self.goal.sign * difference.mean, self.goal.sign * difference.sign
        if loses_more(own, paper):
            return Score(own, "loses more requests than the paper's", None, mark(-inf))
        if lead > 0 and (price := price_paid(own, paper, figure)):
            return Score(own, f"has a better {figure}, but it {price} than the paper's", None, mark(-inf))
        if lead > 0 and figure in OF_SERVICE and copies_more_for_free(own, paper):
            return Score(own, "leads only with instant copies, which cross full links; set fill.mbps", None, mark(0))

        closed = self._gap_closed(own)
        counted = closed if closed is not None else {1: inf, 0: 0, -1: -inf}[clearly]
        remark = {1: "beats the paper's", 0: "level with the paper's", -1: "behind the paper's"}[clearly]
        if clearly < 1 and beats_on_losses(own, paper):
            remark, counted = "loses fewer requests than the paper's", max(counted, 0)
        elif not clearly and counted >= -NEARLY_LEVEL:
            counted = max(counted, 0)
        elif not clearly:
            remark = "seems behind the paper's, but these seeds cannot tell"
        if difference.ci95 is None:
            remark = "one seed cannot tell"
        return Score(own, remark, closed, mark(counted))

    def _gap_closed(self, own: Standing) -> float | None:
        papers, found = self.paper.mean(self.goal.figure), own.mean(self.goal.figure)
        if not (self.bound and papers and found) or min(papers.mean, self.bound.papers) - self.bound.value < 1e-9:
            return None
        return (papers.mean - found.mean) / (papers.mean - self.bound.value)

    def is_below_bound(self, own: Standing) -> bool:
        """A static placement that serves every request cannot be, unless it knew the requests or changed the run.

        Both the entry's own interval and that of its lead over the paper's must say so: each alone errs too often.
        """
        found, lead = own.mean(self.goal.figure), own.minus(self.paper, self.goal.figure)
        if not (self.bound and found and lead) or found.ci95 is None or lead.ci95 is None or own.copies != "none":
            return False
        if price_paid(own, self.paper, self.goal.figure):
            return False
        return max(found.mean + found.ci95, self.bound.papers + lead.mean + lead.ci95) < self.bound.value * (1 - 1e-9)

    def explanation(self, score: Score) -> list[str]:
        """The figures behind a mark, as lines for the student."""
        figure = self.goal.figure
        rows = {"yours": score.standing.mean(figure), f"the paper's ({PAPER})": self.paper.mean(figure)}
        values = {name: found.mean for name, found in rows.items() if found}
        if self.bound:
            values["the lower bound"] = self.bound.value
        lines = [
            f"{figure}, the mean over the seeds ({'higher' if self.goal.higher_is_better else 'lower'} is better):"
        ]
        lines += [f"  {name:26}{value:10.3f}" for name, value in values.items()]
        if score.gap_closed is not None:
            own, papers, bound = (f"{value:.3f}" for value in values.values())
            lines.append(f"Gap closed: ({papers} - {own}) / ({papers} - {bound}) = {score.gap_closed:.0%}")
            lines.append(f"The mark rises with the gap closed: it is {self.scale}.")
            if score.mark > self.scale.mark(score.gap_closed):
                lines.append("You get the mark of 0%, because your placement is not clearly worse than the paper's.")
        if (fill := score.standing.mean("fill_ro")) and fill.mean:
            lines.append(f"Copying titles into caches during the run added {fill.mean:.3f} to your total_ro.")
        lost, papers_lost = score.standing.mean(LOSSES), self.paper.mean(LOSSES)
        if lost and papers_lost and (lost.mean or papers_lost.mean):
            lines.append(f"Requests lost: {lost.mean:.2%} under yours, and {papers_lost.mean:.2%} under the paper's.")
        return lines
