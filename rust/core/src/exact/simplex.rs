//! A dual simplex for LPs whose variables are all bounded.
//!
//! It exists because a branch and bound needs thousands of warm re-solves a second. Every variable, slacks
//! included, has two finite bounds, so any basis is dual feasible once each variable outside it rests on the
//! right bound: backtracking needs no saved basis. No proof rests on its accuracy, since
//! [`Simplex::safe_bound`] is valid for any duals.

use std::collections::BinaryHeap;

use super::factors::{Age, Factors, dot, subtract};
use crate::model::budget::Meter;
use crate::prices::accurate_sum;
use crate::{Budget, Lists, Stop};

const FEASIBLE_WITHIN: f64 = 1e-7;
const SMALLEST_PIVOT: f64 = 1e-7;
const NOISE: f64 = 1e-11;
/// The error of a sum, as a share of its terms' sizes. Errors mostly cancel, so this is ample for any length.
const ROUNDING_ERROR: f64 = 4.0 * f64::EPSILON;
/// After so many flips in one ratio test, sorting the rest is cheaper than seeking each.
const FLIPS_BEFORE_SORTING: usize = 12;

/// `floor <= entries · x <= limit`.
#[derive(Clone)]
pub struct Row {
    pub entries: Vec<(u32, f64)>,
    pub floor: f64,
    pub limit: f64,
}

/// A basis to return to.
#[derive(Clone)]
pub struct Mark {
    basis: Vec<u32>,
    norms: Vec<f64>,
    x: Vec<f64>,
    reduced: Vec<f64>,
    factors: Age,
}

#[derive(PartialEq)]
pub enum End {
    /// Optimal, below the cutoff, or stuck.
    Finished,
    /// Proven, with room for rounding errors.
    Infeasible,
    Paused,
}

/// Variables from `n` on are the slacks of the rows.
#[derive(Clone, Default)]
pub struct Simplex {
    n: usize,
    pub rows: Vec<Row>,
    columns: Lists<(u32, f64)>,
    costs: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub x: Vec<f64>,
    pub reduced: Vec<f64>,
    pub basis: Vec<u32>,
    /// The way in which each variable can move: 1 or -1, or 0 if it is basic or fixed.
    directions: Vec<f64>,
    is_basic: Vec<bool>,
    factors: Factors,
    /// The squared length of each row of the basis's inverse, for steepest-edge pricing.
    norms: Vec<f64>,
    pub objective: f64,
    pivots_in_solve: usize,
    pivot_row: Vec<f64>,
    steps: usize,
}

impl Simplex {
    /// Maximises `costs · x` over `0 <= x <= upper`.
    pub fn new(costs: &[f64], upper: Vec<f64>, rows: Vec<Row>) -> Self {
        let n = costs.len();
        let mut simplex = Self { n, costs: costs.to_vec(), upper, ..Self::default() };
        simplex.replace_rows(0, rows);
        simplex.factor_slacks();
        simplex
    }

    /// Starts from these duals on the rows that are equations, which saves most pivots if they are nearly right.
    /// The slack of an equation is always 0, so its cost is free to choose. It must come before any solve.
    pub fn start_from(&mut self, duals: &[f64]) {
        for (number, (row, &dual)) in self.rows.iter().zip(duals).enumerate() {
            self.costs[self.n + number] = if row.floor == row.limit { dual } else { 0.0 };
        }
        self.factor_slacks();
    }

    /// The basis carries over.
    pub fn change_costs(&mut self, costs: &[f64], meter: &mut Meter) -> Result<(), Stop> {
        self.costs[..self.n].copy_from_slice(costs);
        self.refactor(meter)
    }

    /// Drops all rows from `permanent` on. The basis starts over.
    pub fn drop_rows(&mut self, permanent: usize) {
        self.rows.truncate(permanent);
        (self.basis, self.norms) =
            ((self.n as u32..(self.n + permanent) as u32).collect(), vec![1.0; permanent]);
        self.replace_rows(permanent, Vec::new());
        self.factor_slacks();
    }

    /// Drops the rows from `permanent` on that do not bind, and adds new ones. The basis carries over.
    pub fn change_rows(&mut self, permanent: usize, added: Vec<Row>, meter: &mut Meter) -> Result<(), Stop> {
        self.replace_rows(permanent, added);
        self.refactor(meter)
    }

    /// The basis must be factored afterwards.
    fn replace_rows(&mut self, permanent: usize, added: Vec<Row>) {
        let n = self.n;
        let rows = std::mem::take(&mut self.rows).into_iter().enumerate();
        self.rows =
            rows.filter(|&(row, _)| row < permanent || !self.is_basic[n + row]).map(|(_, row)| row).collect();
        let m = self.rows.len() + added.len();
        let kept = self
            .basis
            .iter()
            .copied()
            .zip(self.norms.iter().copied())
            .filter(|&(variable, _)| (variable as usize) < n + permanent);
        let slacks = added
            .iter()
            .zip((n + self.rows.len()) as u32..)
            .map(|(row, slack)| (slack, 1.0 + row.entries.len().min(10) as f64 * f64::from(permanent > 0)));
        (self.basis, self.norms) = kept.chain(slacks).unzip();
        self.rows.extend(added);

        let numbered = || self.rows.iter().zip(0..);
        let entries = || {
            numbered().flat_map(|(row, number)| {
                row.entries.iter().map(move |&(bid, entry)| (bid as usize, (number, entry)))
            })
        };
        self.columns =
            Lists::group(n + m, || entries().chain((0..m).map(|row| (n + row, (row as u32, 1.0)))));
        self.costs.truncate(n + permanent);
        self.costs.resize(n + m, 0.0);
        for list in
            [&mut self.lower, &mut self.x, &mut self.reduced, &mut self.pivot_row, &mut self.directions]
        {
            list.truncate(n);
            list.resize(n + m, 0.0);
        }
        self.upper.truncate(n);
        self.upper.extend(self.rows.iter().map(|row| row.limit - row.floor));
        self.steps += 15 * self.columns.items().len();
    }

    /// Factors the basis anew, and derives reduced costs and values from it, free of old rounding errors.
    ///
    /// A singular basis is rare enough that starting over from the slacks will do. A stop does the same, so that
    /// the LP can still be solved under another budget.
    fn refactor(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        let is_regular = self.factor(meter);
        if is_regular == Ok(true) {
            self.derive_from_factors();
        } else {
            self.start_from_slacks();
        }
        is_regular.map(|_| ())
    }

    fn start_from_slacks(&mut self) {
        self.basis = (self.n as u32..self.x.len() as u32).collect();
        self.norms = vec![1.0; self.rows.len()];
        self.factor_slacks();
    }

    /// As `refactor`, for a basis of slacks alone. That takes linear time, so it needs no look at the budget.
    fn factor_slacks(&mut self) {
        debug_assert!(self.basis.iter().all(|&variable| variable as usize >= self.n));
        let is_regular = self.factor(&mut Budget::unlimited().meter());
        debug_assert_eq!(is_regular, Ok(true));
        self.derive_from_factors();
    }

    fn factor(&mut self, meter: &mut Meter) -> Result<bool, Stop> {
        let basis = self.basis.iter().map(|&variable| self.columns.get(variable as usize));
        self.factors.factor(basis, &mut self.steps, meter)
    }

    fn derive_from_factors(&mut self) {
        let (n, m) = (self.n, self.rows.len());
        self.is_basic = vec![false; n + m];
        self.basis.iter().for_each(|&variable| self.is_basic[variable as usize] = true);
        let mut duals = self.basis.iter().map(|&variable| self.costs[variable as usize]).collect();
        self.factors.solve_transposed(&mut duals);
        self.reduced[n..].iter_mut().zip(&duals).for_each(|(reduced, dual)| *reduced = -dual);
        self.renew_reduced();
        self.place_all();
    }

    fn renew_reduced(&mut self) {
        let (reduced, slacks) = self.reduced.split_at_mut(self.n);
        for ((reduced, cost), column) in reduced.iter_mut().zip(&self.costs).zip(self.columns.iter()) {
            *reduced = cost + dot(column, slacks);
        }
        self.steps += 2 * self.columns.items().len() + 6 * self.n;
    }

    /// Rests each variable outside the basis on the bound that its reduced cost favours, and solves for the rest.
    fn place_all(&mut self) {
        let mut room: Vec<f64> = self.rows.iter().map(|row| row.limit).collect();
        for variable in (0..self.x.len()).filter(|&variable| !self.is_basic[variable]) {
            let (lower, upper, gain) = (self.lower[variable], self.upper[variable], self.reduced[variable]);
            let is_up = gain > 1e-14 || (gain > -1e-14 && self.x[variable] >= upper);
            self.x[variable] = if is_up { upper } else { lower };
            self.directions[variable] = if lower == upper {
                0.0
            } else if is_up {
                -1.0
            } else {
                1.0
            };
            subtract(&mut room, self.x[variable], self.columns.get(variable));
        }
        self.factors.solve(&mut room);
        for (&variable, value) in self.basis.iter().zip(room) {
            (self.x[variable as usize], self.directions[variable as usize]) = (value, 0.0);
        }
        self.objective = self.costs.iter().zip(&self.x).map(|(cost, x)| cost * x).sum();
        self.steps += 12 * self.x.len() + self.factors.steps();
    }

    /// The Lagrangian bound of the present duals under the present bounds, with room for its rounding errors.
    /// It renews `reduced` from them.
    pub fn safe_bound(&mut self) -> f64 {
        self.renew_reduced();
        let (bound, error) = self.lagrangian(&self.reduced);
        // Huge duals drown the sum in rounding errors. They only come from a basis gone bad.
        if error < 1e-6 * (1.0 + bound.abs()) {
            return bound + error;
        }
        self.start_from_slacks();
        let (bound, error) = self.lagrangian(&self.reduced);
        bound + error
    }

    /// The most that `rates · x` reaches within all bounds, where a slack stands for its row's load with a minus
    /// sign; and how far rounding may have moved that sum, or any one rate.
    fn lagrangian(&self, rates: &[f64]) -> (f64, f64) {
        let (rates, slacks) = rates.split_at(self.n);
        let of_rows = self.rows.iter().zip(slacks).zip(self.n..).map(|((row, &rate), slack)| {
            let is_narrowed = self.upper[slack] < row.limit - row.floor;
            let least = if is_narrowed { row.limit - self.upper[slack] } else { row.floor };
            -rate * if rate < 0.0 { row.limit - self.lower[slack] } else { least }
        });
        let all_duals: f64 = slacks.iter().map(|rate| rate.abs()).sum();
        let mut size = all_duals + of_rows.clone().map(f64::abs).sum::<f64>();
        let counting = (0..self.n).filter(|&each| {
            self.upper[each] > 0.0 && (self.lower[each] > 0.0 || rates[each] > -1e-12 * all_duals)
        });
        let of_variables = counting.map(|each| {
            let terms =
                self.columns.get(each).iter().map(|&(row, entry)| (entry * slacks[row as usize]).abs());
            size += self.upper[each] * (rates[each].abs() + terms.sum::<f64>());
            rates[each] * if rates[each] > 0.0 { self.upper[each] } else { self.lower[each] }
        });
        (accurate_sum(of_rows.chain(of_variables)), ROUNDING_ERROR * size)
    }

    /// Whether these multiples of the rows add up to one that no point within the bounds keeps (Farkas).
    fn refutes(&mut self, multiples: &[f64], sign: f64) -> bool {
        let of_variables = self.columns.iter().map(|column| sign * dot(column, multiples));
        let (most, error) = self.lagrangian(&of_variables.collect::<Vec<_>>());
        self.steps += 2 * self.columns.items().len();
        most + 100.0 * error < 0.0
    }

    /// Re-solves after any change of bounds, and stops early once the objective is below `cutoff`.
    pub fn solve(&mut self, cutoff: f64, meter: &mut Meter) -> Result<End, Stop> {
        // The limit ends cycling; the caller then branches on a bound that is weaker but still valid.
        solve(self, cutoff, 200 + 20 * self.rows.len(), meter)
    }

    /// An estimate of the optimum from a few pivots, on which no proof may rest.
    pub fn probe(&mut self, cutoff: f64, pivots: usize, meter: &mut Meter) -> Result<f64, Stop> {
        let end = solve(self, cutoff, pivots, meter)?;
        self.pivots_in_solve = 0;
        Ok(if end == End::Infeasible { f64::NEG_INFINITY } else { self.objective })
    }

    pub fn mark(&mut self) -> Mark {
        self.steps += 100 + self.x.len();
        let (x, reduced) = (self.x.clone(), self.reduced.clone());
        Mark { basis: self.basis.clone(), norms: self.norms.clone(), x, reduced, factors: self.factors.age() }
    }

    #[cfg(test)]
    pub fn is_at(&self, mark: &Mark) -> bool {
        let sorted = |basis: &[u32]| basis.iter().copied().collect::<std::collections::BTreeSet<_>>();
        sorted(&self.basis) == sorted(&mark.basis)
    }

    /// The rows must be as they were. Marks made after this one lapse.
    pub fn return_to(&mut self, mark: &mut Mark, meter: &mut Meter) -> Result<(), Stop> {
        self.basis.iter().for_each(|&variable| self.is_basic[variable as usize] = false);
        mark.basis.iter().for_each(|&variable| self.is_basic[variable as usize] = true);
        self.basis.clone_from(&mark.basis);
        self.norms.clone_from(&mark.norms);
        self.x.clone_from(&mark.x);
        self.reduced.clone_from(&mark.reduced);
        self.steps += self.x.len();
        if !self.factors.rewind(mark.factors) {
            self.refactor(meter)?;
            *mark = self.mark();
        }
        Ok(())
    }

    /// The next solve charges the work of the other methods. A long run of them charges it here.
    pub fn spend_if_many(&mut self, meter: &mut Meter) -> Result<bool, Stop> {
        meter.spend_if_many(&mut self.steps)
    }

    /// A row of the basis's inverse.
    pub fn row_of_inverse(&mut self, place: usize) -> Vec<f64> {
        let mut row = vec![0.0; self.rows.len()];
        row[place] = 1.0;
        self.factors.solve_transposed(&mut row);
        self.steps += self.factors.steps();
        row
    }

    /// Whether the basis has one variable for each row, and each other variable rests on a bound and can move only
    /// away from it. Rounding errors cannot break this.
    fn is_basis_consistent(&self) -> bool {
        let rests = |variable: usize| {
            let (x, lower, upper) = (self.x[variable], self.lower[variable], self.upper[variable]);
            let bound = if self.directions[variable] < 0.0 { upper } else { lower };
            (self.directions[variable] == 0.0) == (lower == upper)
                && (x - bound).abs() <= 1e-9 * (1.0 + lower.abs() + upper.abs())
        };
        self.basis.len() == self.rows.len()
            && self.is_basic.iter().filter(|&&is_basic| is_basic).count() == self.basis.len()
            && self
                .basis
                .iter()
                .all(|&each| self.is_basic[each as usize] && self.directions[each as usize] == 0.0)
            && (0..self.x.len()).all(|variable| self.is_basic[variable] || rests(variable))
    }

    /// How far a variable lies above (positive) or below its bounds.
    #[inline(always)]
    fn excess(&self, variable: usize) -> f64 {
        let (over, under) =
            (self.x[variable] - self.upper[variable], self.x[variable] - self.lower[variable]);
        (if over > 0.0 { over } else { 0.0 }) + if under < 0.0 { under } else { 0.0 }
    }

    #[inline(always)]
    fn choose_leaving(&self) -> Option<usize> {
        let (mut chosen, mut best) = (None, 0.0);
        for (place, (&variable, norm)) in self.basis.iter().zip(&self.norms).enumerate() {
            let square = self.excess(variable as usize).powi(2);
            if square > best * norm + FEASIBLE_WITHIN * FEASIBLE_WITHIN {
                (chosen, best) = (Some(place), square / norm);
            }
        }
        chosen
    }

    /// The long-step ratio test: variables pass to their other bound while the leaving one stays infeasible.
    /// Lists them in `flips`, the entering one last. Returns whether they suffice.
    #[inline(always)]
    fn choose_entering(&mut self, inverse_row: &[f64], excess: f64, flips: &mut Vec<usize>) -> bool {
        self.pivot_row.fill(0.0);
        for (number, (row, &multiplier)) in self.rows.iter().zip(inverse_row).enumerate() {
            if multiplier.abs() > NOISE {
                subtract(&mut self.pivot_row, -multiplier, &row.entries);
                self.pivot_row[self.n + number] = multiplier;
                self.steps += 10 + 2 * row.entries.len();
            }
        }
        // The steepness is the inverse of the usual ratio. Among near ties the tiny term prefers a large pivot.
        let steepness = |((entry, direction), reduced): ((&f64, &f64), &f64)| {
            let (push, cost) = (entry * direction * excess.signum(), -direction * reduced);
            if push > SMALLEST_PIVOT {
                (push / (if cost > 0.0 { cost } else { 0.0 } + 1e-15)).to_bits()
            } else {
                0
            }
        };
        let mut blockers: Vec<u64> =
            self.pivot_row.iter().zip(&self.directions).zip(&self.reduced).map(steepness).collect();
        flips.clear();
        let mut slope = excess.abs();
        let mut passes = |variable: usize, flips: &mut Vec<usize>| {
            slope -= self.pivot_row[variable].abs() * (self.upper[variable] - self.lower[variable]);
            flips.push(variable);
            slope > FEASIBLE_WITHIN
        };
        for _ in 0..FLIPS_BEFORE_SORTING {
            self.steps += blockers.len() / 2;
            let steepest = blockers.iter().copied().fold(0, u64::max);
            let Some(variable) = blockers.iter().position(|&each| each == steepest).filter(|_| steepest > 0)
            else {
                return false;
            };
            blockers[variable] = 0;
            if !passes(variable, flips) {
                return true;
            }
        }
        let mut rest: BinaryHeap<_> = blockers.into_iter().zip(0..).filter(|blocker| blocker.0 > 0).collect();
        self.steps += 20 * rest.len();
        std::iter::from_fn(|| rest.pop()).any(|(_, variable)| !passes(variable, flips))
    }

    #[inline(always)]
    fn flip(&mut self, variables: &[usize]) {
        let mut room = vec![0.0; self.rows.len()];
        for &variable in variables {
            let change = self.directions[variable] * (self.upper[variable] - self.lower[variable]);
            self.x[variable] += change;
            self.directions[variable] *= -1.0;
            self.objective += change * self.reduced[variable];
            subtract(&mut room, change, self.columns.get(variable));
        }
        self.factors.solve(&mut room);
        self.basis.iter().zip(room).for_each(|(&variable, shift)| self.x[variable as usize] += shift);
        self.steps += self.factors.steps();
    }

    /// Swaps `entering` into the basis at `place`, whose variable goes to the bound that it violates.
    #[inline(always)]
    fn pivot(
        &mut self,
        place: usize,
        entering: usize,
        mut inverse_row: Vec<f64>,
        goes_up: bool,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let mut column = vec![0.0; self.rows.len()];
        subtract(&mut column, -1.0, self.columns.get(entering));
        self.factors.solve(&mut column);
        let (leaving, pivot) = (self.basis[place] as usize, column[place]);
        if (pivot - self.pivot_row[entering]).abs() > 1e-6 * pivot.abs() {
            return self.refactor(meter);
        }
        let norm: f64 = inverse_row.iter().map(|entry| entry * entry).sum();
        self.factors.solve(&mut inverse_row);
        for ((own, entry), overlap) in self.norms.iter_mut().zip(&column).zip(&inverse_row) {
            let updated = *own + entry / pivot * (entry / pivot * norm - 2.0 * overlap);
            *own = if updated > 1e-4 { updated } else { 1e-4 };
        }
        self.norms[place] = norm / (pivot * pivot);

        let bound = if goes_up { self.upper[leaving] } else { self.lower[leaving] };
        let step = (self.x[leaving] - bound) / pivot;
        self.basis
            .iter()
            .zip(&column)
            .for_each(|(&variable, entry)| self.x[variable as usize] -= step * entry);
        (self.x[entering], self.x[leaving]) = (self.x[entering] + step, bound);
        self.objective += step * self.reduced[entering];
        let dual_step = self.reduced[entering] / pivot;
        self.reduced
            .iter_mut()
            .zip(&self.pivot_row)
            .for_each(|(reduced, entry)| *reduced -= dual_step * entry);

        self.basis[place] = entering as u32;
        (self.is_basic[entering], self.is_basic[leaving], self.directions[entering]) = (true, false, 0.0);
        self.directions[leaving] = if self.lower[leaving] == self.upper[leaving] {
            0.0
        } else if goes_up {
            -1.0
        } else {
            1.0
        };
        self.factors.update(place, &column);
        self.steps += 2 * self.factors.steps() + 12 * column.len() + 2 * self.x.len();
        if self.factors.is_stale() { self.refactor(meter) } else { Ok(()) }
    }
}

crate::vectorised! {
    fn solve(lp: &mut Simplex, cutoff: f64, most_pivots: usize, meter: &mut Meter) -> Result<End, Stop> {
        lp.place_all();
        let mut flips = Vec::new();
        let mut end = End::Finished;
        while lp.objective >= cutoff && lp.pivots_in_solve < most_pivots {
            let Some(place) = lp.choose_leaving() else { break };
            lp.pivots_in_solve += 1;
            let (excess, inverse_row) = (lp.excess(lp.basis[place] as usize), lp.row_of_inverse(place));
            if !lp.choose_entering(&inverse_row, excess, &mut flips) && lp.refutes(&inverse_row, excess.signum()) {
                end = End::Infeasible;
                break;
            }
            let Some(entering) = flips.pop() else { break };
            if !flips.is_empty() {
                lp.flip(&flips);
            }
            lp.pivot(place, entering, inverse_row, excess > 0.0, meter)?;
            meter.spend(std::mem::take(&mut lp.steps))?;
            if meter.is_used_up() {
                return Ok(End::Paused);
            }
        }
        debug_assert!(lp.is_basis_consistent());
        lp.pivots_in_solve = 0;
        meter.spend(std::mem::take(&mut lp.steps))?;
        Ok(end)
    }
}
