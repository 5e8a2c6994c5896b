//! When a search must stop: time, iterations or an interrupt.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

/// How often the interrupt check runs. It may be costly: from Python it takes the GIL.
const POLL_MILLISECONDS: u64 = 20;
/// Elementary steps between two looks at the clock.
const STEPS_PER_LOOK: u64 = 1 << 15;

/// Why a search was cut short.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    TimeLimit,
    IterationLimit,
    Interrupted,
}

type InterruptCheck<'a> = &'a (dyn Fn() -> bool + Sync);

pub struct Budget<'a> {
    started: Instant,
    time_limit: Option<Duration>,
    max_iterations: Option<u64>,
    interrupt_check: Option<(InterruptCheck<'a>, ThreadId)>,
    interrupted: AtomicBool,
    next_poll: AtomicU64,
}

impl<'a> Budget<'a> {
    pub fn unlimited() -> Self {
        Self::new(None, None)
    }

    /// The time counts from now. Each algorithm says what an iteration is.
    pub fn new(time_limit: Option<Duration>, max_iterations: Option<u64>) -> Self {
        Self {
            started: Instant::now(),
            time_limit,
            max_iterations,
            interrupt_check: None,
            interrupted: AtomicBool::new(false),
            next_poll: AtomicU64::new(POLL_MILLISECONDS),
        }
    }

    /// The search stops once `check` returns true. Only the present thread calls it.
    pub fn interrupted_by(self, check: InterruptCheck<'a>) -> Self {
        Self { interrupt_check: Some((check, thread::current().id())), ..self }
    }

    /// Looks at the clock and for an interrupt.
    pub fn check(&self) -> Result<(), Stop> {
        let elapsed = self.started.elapsed();
        let now = elapsed.as_millis() as u64;
        if let Some((check, owner)) = self.interrupt_check
            && now >= self.next_poll.load(Relaxed)
            && thread::current().id() == owner
        {
            self.next_poll.store(now + POLL_MILLISECONDS, Relaxed);
            self.interrupted.fetch_or(check(), Relaxed);
        }
        if self.interrupted.load(Relaxed) {
            Err(Stop::Interrupted)
        } else if self.time_limit.is_some_and(|limit| elapsed >= limit) {
            Err(Stop::TimeLimit)
        } else {
            Ok(())
        }
    }

    /// Whether another iteration may follow the `done` so far.
    pub fn allows_iteration(&self, done: u64) -> Result<(), Stop> {
        if self.max_iterations.is_some_and(|limit| done >= limit) {
            Err(Stop::IterationLimit)
        } else {
            Ok(())
        }
    }

    pub(crate) fn meter(&self) -> Meter<'_> {
        Meter { budget: self, steps: 0, next_look: STEPS_PER_LOOK }
    }
}

/// Counts one thread's work, so that hot loops seldom look at the clock.
pub(crate) struct Meter<'a> {
    budget: &'a Budget<'a>,
    steps: u64,
    next_look: u64,
}

impl Meter<'_> {
    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<(), Stop> {
        self.steps += steps as u64;
        if self.steps < self.next_look {
            return Ok(());
        }
        self.budget.check()?;
        self.next_look = self.steps + STEPS_PER_LOOK;
        Ok(())
    }
}
