//! What a long call reports as it goes.

use super::history::Step;
use crate::error::{Error, Result};
use crate::parallel::pool::check_interrupt;
use std::ops::ControlFlow;

/// An event handed to the callback of [`run`](crate::run) or [`evaluate`](crate::evaluate).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A design step has ended.
    #[non_exhaustive]
    Step {
        /// Its row of the history.
        step: &'a Step,
        /// A rough share of the optimisation that is done, from 0 to 1.
        done: f64,
    },
    /// One more right-hand side of an exact evaluation is solved.
    #[non_exhaustive]
    Evaluating {
        /// How many are solved.
        solved: usize,
        /// How many there are.
        total: usize,
    },
    /// Something that the user should know.
    Warning(&'a str),
}

/// Passes events to the user's callback, and keeps the warnings for the results.
pub(crate) struct Reporter<'a> {
    callback: &'a mut (dyn FnMut(Progress) -> ControlFlow<()> + Send),
    stopped: bool,
    pub warnings: Vec<String>,
}

impl<'a> Reporter<'a> {
    pub fn new(callback: &'a mut (dyn FnMut(Progress) -> ControlFlow<()> + Send)) -> Self {
        Self {
            callback,
            stopped: false,
            warnings: Vec::new(),
        }
    }

    /// Fails once the callback has asked to stop.
    pub fn report(&mut self, event: Progress) -> Result<()> {
        self.stopped |= (self.callback)(event).is_break();
        if self.stopped {
            Err(Error::interrupted())
        } else {
            check_interrupt()
        }
    }

    pub fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            self.stopped |= (self.callback)(Progress::Warning(&warning)).is_break();
            self.warnings.push(warning);
        }
    }
}

/// The callback of a caller that does not listen.
pub(crate) fn silent(_: Progress) -> ControlFlow<()> {
    ControlFlow::Continue(())
}
