//! Depth-first branch and cut on an LP relaxation, for any kind of auction.

use rand::{RngExt, SeedableRng};

use super::growth::Growth;
use super::simplex::{End, Mark, Row, Simplex};
use super::tree::Record;
use crate::model::budget::Meter;
use crate::{Random, Stop};

crate::settings! {
    most_cut_rounds: usize = 40,
    /// Cutting ends once three rounds close less than this share of the gap.
    stalled_below: f64 = 0.08,
    /// At a node at most so many variables are probed, each with so many pivots a side.
    most_probes: usize = 8,
    pivots_a_probe: usize = 25,
    /// A dive takes the largest share, after adding up to this much to each.
    blur: f64 = 0.2,
    /// After so many dead ends it goes back up, to at most this share of its depth. It then puts up with more by a factor.
    back: f64 = 0.9,
    first_patience: f64 = 3.0,
    patience_growth: f64 = 1.2,
}

/// What the tree must know about one kind of auction.
pub trait Rules: Clone {
    type Model;
    /// Cuts slow every node, so they are dropped unless they close this share of the gap.
    const LEAST_WORTH_OF_CUTS: f64;

    /// Narrows what the changes from `node.trail[first]` on imply. Returns false if they cannot all hold.
    /// It must take in every change, also then.
    fn imply(&mut self, model: &Self::Model, node: &mut Node, first: usize) -> bool;

    /// Forgets a change that `imply` has taken in.
    fn release(&mut self, _model: &Self::Model, _change: &Change) {}

    /// Offers an allocation near the LP's solution, if it sees one. With all bids fixed it must offer those.
    fn round(&mut self, model: &Self::Model, lp: &Simplex, is_root: bool, record: &mut Record);

    fn cuts(&mut self, model: &Self::Model, lp: &mut Simplex, meter: &mut Meter) -> Result<Vec<Row>, Stop>;
}

/// What the LP's variables are: bids, then sums of bids that are branched on first, then any others that are whole.
#[derive(Clone)]
pub struct Layout {
    pub n_bids: usize,
    pub n_sums: usize,
    pub n_whole: usize,
    /// For each whole variable, what its moves are expected to cost in proportion, before any is seen.
    pub sizes: Vec<f64>,
    /// A variable is probed until each of its moves has been seen so often.
    pub trusted_from: f64,
}

/// A variable, with its bounds before and after.
#[derive(Clone)]
pub struct Change {
    pub variable: usize,
    pub before: (f64, f64),
    pub after: (f64, f64),
}

/// The LP under the decisions so far.
#[derive(Clone)]
pub struct Node {
    pub lp: Simplex,
    pub trail: Vec<Change>,
    /// Work that no meter has seen yet.
    pub steps: usize,
}

impl Node {
    pub fn is_free(&self, variable: usize) -> bool {
        self.lp.lower[variable] < self.lp.upper[variable]
    }

    pub fn narrow(&mut self, variable: usize, after: (f64, f64)) {
        debug_assert!(
            self.lp.lower[variable] <= after.0 && after.0 <= after.1 && after.1 <= self.lp.upper[variable]
        );
        self.trail.push(Change {
            variable,
            before: (self.lp.lower[variable], self.lp.upper[variable]),
            after,
        });
        (self.lp.lower[variable], self.lp.upper[variable]) = after;
    }
}

/// A variable is at least `cut` in its upper subtree, and below it in the other.
#[derive(Clone, Copy)]
struct Split {
    variable: usize,
    cut: f64,
    /// How far the LP's solution lies above `cut - 1`.
    share: f64,
}

#[derive(Clone)]
struct Branch {
    split: Split,
    bound: f64,
    trail_before: usize,
    nodes_before: f64,
    is_up: bool,
    in_second: bool,
    mark: Mark,
}

#[derive(Clone)]
pub struct Branching<R> {
    pub rules: R,
    node: Node,
    layout: Layout,
    /// Whether the decisions so far may all hold.
    is_consistent: bool,
    permanent_rows: usize,
    /// The bounds after each round of cuts at the root.
    root_bounds: Vec<f64>,
    cutting: bool,
    path: Vec<Branch>,
    /// The basis at the root, once the path has left it for good.
    root: Option<Mark>,
    /// Whether the LP has yet to return to the last branch's basis. `split` has no meter for factoring that.
    must_return: bool,
    /// For going down and up: each variable's total fall of the bound per unit of share, and how often.
    falls: [Vec<(f64, f64)>; 2],
    /// The same over all variables, per unit of size.
    mean_falls: [(f64, f64); 2],
    /// Whether it only seeks some allocation: without cuts or probes, and by the largest shares.
    pub dives: bool,
    /// Dead ends since the dive last went back up, and how many it puts up with.
    dead_ends: f64,
    patience: f64,
    random: Random,
    nodes: f64,
    steps_below_root: u64,
    growth: Growth,
    /// The latest that was sought.
    target: f64,
}

pub fn is_fractional(share: f64) -> bool {
    (1e-6..1.0 - 1e-6).contains(&share)
}

impl<R: Rules> Branching<R> {
    pub fn new(rules: R, lp: Simplex, layout: Layout) -> Self {
        let unknown = vec![(0.0, 0.0); layout.n_whole];
        Self {
            rules,
            permanent_rows: lp.rows.len(),
            node: Node { lp, trail: Vec::new(), steps: 0 },
            layout,
            is_consistent: true,
            root_bounds: Vec::new(),
            cutting: true,
            path: Vec::new(),
            root: None,
            must_return: false,
            falls: [unknown.clone(), unknown],
            mean_falls: [(0.01, 1.0); 2],
            dives: false,
            dead_ends: 0.0,
            patience: SETTINGS.first_patience,
            random: Random::seed_from_u64(0),
            nodes: 0.0,
            steps_below_root: 0,
            growth: Growth::default(),
            target: 0.0,
        }
    }

    /// No allocation that reaches the record's target is worth more.
    pub fn bound(&self) -> f64 {
        let open = self.path.iter().find(|branch| !branch.in_second).or(self.path.last());
        self.root_bounds.iter().copied().fold(open.map_or(f64::INFINITY, |branch| branch.bound), f64::min)
    }

    /// Returns to the root for other costs, and rules out the bids that gain nothing. The basis, the cuts and what it has
    /// learnt about branching carry over, so the cuts must not rest on any fixed variable.
    pub fn start_over(&mut self, model: &R::Model, costs: &[f64], meter: &mut Meter) -> Result<(), Stop> {
        let root = self.path.drain(..).next().map(|branch| branch.mark).or(self.root.take());
        let returned = root.map_or(Ok(()), |mut root| self.node.lp.return_to(&mut root, meter));
        self.undo(model, 0);
        let changed = self.node.lp.change_costs(costs, meter);
        (0..self.layout.n_bids)
            .filter(|&bid| costs[bid] <= 0.0)
            .for_each(|bid| self.node.narrow(bid, (0.0, 0.0)));
        self.is_consistent = self.rules.imply(model, &mut self.node, 0);
        (self.root_bounds, self.cutting, self.root) = (Vec::new(), true, None);
        returned.and(changed)
    }

    /// A rough guess; `None` at the root.
    pub fn steps_left(&self) -> Option<f64> {
        let lp = &self.node.lp;
        let mean_value =
            (lp.objective.abs() + 1e-9) / lp.x[..self.layout.n_bids].iter().sum::<f64>().max(1.0);
        let open = self.path.iter().filter(|branch| !branch.in_second && branch.bound >= self.target);
        let left: f64 = open.map(|branch| self.growth.nodes(branch.bound - self.target, mean_value)).sum();
        (!self.path.is_empty()).then_some(left * self.steps_below_root as f64 / self.nodes)
    }

    /// Gives away the open subtree nearest to the root.
    pub fn split(&mut self, model: &R::Model, target: f64) -> Option<Self> {
        let is_open = |branch: &Branch| !branch.in_second && branch.bound >= target;
        let depth = self.path.iter().position(is_open).filter(|_| !self.dives)?;
        // Each branch holds a copy of the LP's solution, so those below are kept out of the clone.
        let below = self.path.split_off(depth + 1);
        let mut other = self.clone();
        self.path.extend(below);
        self.path[depth].in_second = true;
        let branch = other.path.pop()?;
        other.undo(model, branch.trail_before);
        other.enter_second(model, branch);
        other.must_return = true;
        Some(other)
    }

    #[cfg(test)]
    pub fn is_at_basis_of_last_branch(&self) -> bool {
        self.path.last().is_some_and(|branch| self.node.lp.is_at(&branch.mark))
    }

    /// Searches until the meter's quota is used. Returns whether the tree is exhausted.
    pub fn advance(
        &mut self,
        model: &R::Model,
        record: &mut Record,
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        let mut counted = meter.steps();
        if std::mem::take(&mut self.must_return)
            && let Some(branch) = self.path.last_mut()
        {
            self.node.lp.return_to(&mut branch.mark, meter)?;
        }
        while !meter.is_used_up() {
            let steps = meter.steps() - std::mem::replace(&mut counted, meter.steps());
            self.steps_below_root += if self.path.is_empty() { 0 } else { steps };
            self.target = record.target;
            meter.spend(std::mem::take(&mut self.node.steps) + 10 * self.layout.n_whole)?;
            let end = if self.is_consistent {
                self.node.lp.solve(record.target - 1e-9, meter)?
            } else {
                End::Infeasible
            };
            let bound = match end {
                End::Paused => break,
                End::Infeasible => f64::NEG_INFINITY,
                End::Finished => self.node.lp.safe_bound(),
            };
            if let Some(&Branch { split, is_up, bound: before, .. }) = self.path.last() {
                self.learn(split, is_up, before - bound);
            }
            if bound >= record.target {
                self.rules.round(model, &self.node.lp, self.cutting, record);
            }
            if bound >= record.target && self.descend(model, bound, record, meter)? {
                continue;
            }
            if record.target == f64::INFINITY || !self.backtrack(model, record.target, meter)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Tightens the node, or branches. Returns false if nothing is left to look at below it.
    fn descend(
        &mut self,
        model: &R::Model,
        bound: f64,
        record: &mut Record,
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        if !self.fix_by_reduced_value(model, bound - record.target) {
            return Ok(false);
        }
        self.cutting &= !self.dives;
        if self.cutting && self.add_cuts(model, bound, record.target, meter)? {
            return Ok(true);
        }
        let Some(split) = self.choose_split(model, bound, record.target, meter)? else {
            self.node.lp.x[..self.layout.n_bids].copy_from_slice(&self.node.lp.lower[..self.layout.n_bids]);
            self.rules.round(model, &self.node.lp, false, record);
            return Ok(false);
        };
        let is_up = split.variable < self.layout.n_bids || split.share > 0.5;
        let (trail_before, mark) = (self.node.trail.len(), self.node.lp.mark());
        self.path.push(Branch {
            split,
            bound,
            trail_before,
            nodes_before: self.nodes,
            is_up,
            in_second: false,
            mark,
        });
        self.nodes += 1.0;
        self.is_consistent = self.decide(model, split, is_up);
        Ok(true)
    }

    fn add_cuts(
        &mut self,
        model: &R::Model,
        bound: f64,
        target: f64,
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        self.root_bounds.push(bound);
        let rounds = self.root_bounds.len();
        let gap = (bound - target).min(0.1 * bound.abs());
        let stalled = rounds > 3 && self.root_bounds[rounds - 4] - bound <= SETTINGS.stalled_below * gap;
        self.cutting = !stalled && rounds <= SETTINGS.most_cut_rounds;
        let cuts = if self.cutting { self.rules.cuts(model, &mut self.node.lp, meter)? } else { Vec::new() };
        self.cutting = !cuts.is_empty();
        self.node.lp.change_rows(self.permanent_rows, cuts, meter)?;
        let is_in_vain = self.root_bounds[0] - bound < R::LEAST_WORTH_OF_CUTS * gap;
        if !self.cutting && is_in_vain && self.node.lp.rows.len() > self.permanent_rows {
            self.node.lp.drop_rows(self.permanent_rows);
            return Ok(true);
        }
        Ok(self.cutting)
    }

    fn learn(&mut self, split: Split, is_up: bool, fall: f64) {
        if fall.is_finite() {
            let way = usize::from(is_up);
            let fall = fall.max(0.0) / (way as f64 - split.share).abs();
            let (own, mean) = (&mut self.falls[way][split.variable], &mut self.mean_falls[way]);
            *own = (own.0 + fall, own.1 + 1.0);
            *mean = (mean.0 + fall, mean.1 + self.layout.sizes[split.variable]);
        }
    }

    fn split_of(&self, variable: usize) -> Split {
        let lp = &self.node.lp;
        let cut = lp.x[variable].ceil().clamp(lp.lower[variable] + 1.0, lp.upper[variable]);
        Split { variable, cut, share: (lp.x[variable] - cut + 1.0).clamp(0.01, 0.99) }
    }

    /// The product of the falls of the bound that are expected in the two subtrees.
    fn promise(&self, split: Split) -> f64 {
        let expected = |way: usize| {
            let ((total, count), mean) = (self.falls[way][split.variable], self.mean_falls[way]);
            let guess = mean.0 / mean.1 * self.layout.sizes[split.variable];
            (total + 0.5 * guess) / (count + 0.5) * (way as f64 - split.share).abs() + 1e-12
        };
        expected(0) * expected(1)
    }

    /// The split with the most promise; one on any free bid if no variable is fractional.
    fn choose_split(
        &mut self,
        model: &R::Model,
        bound: f64,
        target: f64,
        meter: &mut Meter,
    ) -> Result<Option<Split>, Stop> {
        let (node, layout) = (&self.node, &self.layout);
        let is_open = |&each: &usize| {
            each < layout.n_whole && node.is_free(each) && is_fractional(node.lp.x[each].fract())
        };
        let open = node.lp.basis.iter().map(|&variable| variable as usize).filter(is_open);
        let mut splits: Vec<_> =
            open.map(|each| self.split_of(each)).map(|split| (self.promise(split), split)).collect();
        let sums = layout.n_bids..layout.n_bids + layout.n_sums;
        if let Some(&(_, split)) = splits.iter().find(|(_, split)| sums.contains(&split.variable)) {
            return Ok(Some(split));
        }
        if splits.is_empty() {
            let free = (0..layout.n_bids).filter(|&bid| node.is_free(bid));
            return Ok(free
                .max_by(|&a, &b| node.lp.x[a].total_cmp(&node.lp.x[b]))
                .map(|bid| self.split_of(bid)));
        }
        if self.dives {
            let blurred = splits
                .iter()
                .map(|each| (each.1.share + SETTINGS.blur * self.random.random::<f64>(), each.1));
            return Ok(blurred.max_by(|a, b| a.0.total_cmp(&b.0)).map(|each| each.1));
        }
        splits.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let (mut mark, count) = (None, splits.len().min(SETTINGS.most_probes));
        for (promise, split) in &mut splits[..count] {
            if count > 1 && self.falls.iter().any(|falls| falls[split.variable].1 < self.layout.trusted_from)
            {
                let mark = mark.get_or_insert_with(|| self.node.lp.mark());
                let falls = [
                    self.probe(model, *split, false, target, mark, meter)?,
                    self.probe(model, *split, true, target, mark, meter)?,
                ];
                let falls = falls.map(|reached| bound - reached);
                (0..2).for_each(|way| {
                    self.learn(*split, way == 1, falls[way].min(bound - target).min(0.1 * bound.abs()))
                });
                if falls.iter().any(|&fall| fall > bound - target) {
                    return Ok(Some(*split));
                }
                *promise = falls.map(|fall| fall.max(1e-9)).iter().product();
            }
        }
        Ok(splits[..count].iter().max_by(|a, b| a.0.total_cmp(&b.0)).map(|&(_, split)| split))
    }

    /// Roughly the bound of one subtree.
    fn probe(
        &mut self,
        model: &R::Model,
        split: Split,
        is_up: bool,
        target: f64,
        mark: &mut Mark,
        meter: &mut Meter,
    ) -> Result<f64, Stop> {
        let trail_before = self.node.trail.len();
        let reached = if self.decide(model, split, is_up) {
            meter.apart(u64::MAX, |meter| self.node.lp.probe(target, SETTINGS.pivots_a_probe, meter))
        } else {
            Ok(f64::NEG_INFINITY)
        };
        self.undo(model, trail_before);
        self.node.lp.return_to(mark, meter)?;
        meter.spend_if_many(&mut self.node.steps)?;
        reached
    }

    /// Forcing a bid off its bound costs its reduced value, which must fit into the `slack`.
    fn fix_by_reduced_value(&mut self, model: &R::Model, slack: f64) -> bool {
        let (first, node) = (self.node.trail.len(), &mut self.node);
        for bid in 0..self.layout.n_bids {
            if node.lp.reduced[bid].abs() > slack && node.is_free(bid) {
                let share = f64::from(node.lp.reduced[bid] > 0.0);
                node.narrow(bid, (share, share));
            }
        }
        self.rules.imply(model, node, first)
    }

    fn decide(&mut self, model: &R::Model, Split { variable, cut, .. }: Split, is_up: bool) -> bool {
        let (first, lp) = (self.node.trail.len(), &self.node.lp);
        self.node.narrow(
            variable,
            if is_up { (cut, lp.upper[variable]) } else { (lp.lower[variable], cut - 1.0) },
        );
        self.rules.imply(model, &mut self.node, first)
    }

    fn undo(&mut self, model: &R::Model, trail_before: usize) {
        for change in self.node.trail.drain(trail_before..).rev() {
            (self.node.lp.lower[change.variable], self.node.lp.upper[change.variable]) = change.before;
            self.rules.release(model, &change);
        }
    }

    /// Moves to the next open subtree, if there is one. A stop does not keep it from getting there.
    fn backtrack(&mut self, model: &R::Model, target: f64, meter: &mut Meter) -> Result<bool, Stop> {
        self.dead_ends += f64::from(self.dives);
        if self.dead_ends > self.patience && !self.path.is_empty() {
            // The mistake most likely lies far above. What is below a node may be searched again.
            (self.dead_ends, self.patience) = (0.0, self.patience * SETTINGS.patience_growth);
            let depth = (self.path.len() as f64 * self.random.random_range(0.0..SETTINGS.back)) as usize;
            let mut branch = self.path.split_off(depth).swap_remove(0);
            self.undo(model, branch.trail_before);
            self.is_consistent = true;
            return self.node.lp.return_to(&mut branch.mark, meter).map(|()| true);
        }
        while let Some(mut branch) = self.path.pop() {
            self.undo(model, branch.trail_before);
            if !branch.in_second && branch.bound >= target {
                let returned = self.node.lp.return_to(&mut branch.mark, meter);
                self.enter_second(model, branch);
                return returned.map(|()| true);
            }
            self.growth.learn(branch.bound - target, self.nodes - branch.nodes_before);
            self.root = self.path.is_empty().then_some(branch.mark);
        }
        Ok(false)
    }

    fn enter_second(&mut self, model: &R::Model, branch: Branch) {
        self.is_consistent = self.decide(model, branch.split, !branch.is_up);
        self.path.push(Branch { is_up: !branch.is_up, in_second: true, ..branch });
    }
}
