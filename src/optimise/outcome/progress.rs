//! What a long call reports as it goes.

use super::history::Step;
use crate::error::{Error, Result};
use crate::parallel::pool::check_interrupt;
use crate::parallel::ranks;
use crate::warning::Warning;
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

type Callback<'a> = &'a mut (dyn FnMut(Progress) -> ControlFlow<()> + Send);

/// Passes events to the user's callback, and keeps the warnings for the results. The default has no callback.
#[derive(Default)]
pub(crate) struct Reporter<'a> {
    callback: Option<Callback<'a>>,
    stopped: bool,
    pub warnings: Vec<Warning>,
}

impl<'a> Reporter<'a> {
    pub fn new(callback: Callback<'a>) -> Self {
        Self {
            callback: Some(callback),
            ..Self::default()
        }
    }

    fn tell(&mut self, event: Progress) {
        self.stopped |= self.callback.as_mut().is_some_and(|tell| tell(event).is_break());
    }

    /// Fails once the callback has asked to stop, on any rank that shares the grid.
    pub fn report(&mut self, event: Progress) -> Result<()> {
        self.tell(event);
        if ranks::of_grid().any(self.stopped) {
            Err(Error::interrupted())
        } else {
            check_interrupt()
        }
    }

    pub fn warn(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        for warning in warnings {
            self.tell(Progress::Warning(&warning.to_string()));
            self.warnings.push(warning);
        }
    }
}
