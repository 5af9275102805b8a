//! The one error type.

use std::fmt::Display;
use std::path::Path;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The problem, a file it names or an option is wrong. The message says where, why and what to do.
    Input,
    /// A linear solve failed or did not converge.
    Solve,
    /// The GPU is missing, too small or was lost.
    Device,
    /// A result could not be written.
    Output,
    /// The progress callback asked to stop.
    Interrupted,
}

/// An error with a message fit to show to a user.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
        }
    }

    /// Bad input at `place`: a key path, a flag or a file.
    pub(crate) fn input(place: impl Display, cause: impl Display) -> Self {
        Self::new(ErrorKind::Input, format!("{place}: {cause}"))
    }

    pub(crate) fn solve(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Solve, message)
    }

    pub(crate) fn device(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Device, message)
    }

    pub(crate) fn output(path: &Path, cause: impl Display) -> Self {
        let cure = "free some space or choose another folder with --out";
        Self::new(
            ErrorKind::Output,
            format!("cannot write {}: {cause}; {cure}", path.display()),
        )
    }

    pub(crate) fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "interrupted")
    }

    /// Puts the name of the enclosing file before a complaint about input.
    pub(crate) fn within(self, source: impl Display) -> Self {
        if self.kind == ErrorKind::Input {
            Self::input(source, self.message)
        } else {
            self
        }
    }
}

/// Returns an input error at `$place` unless `$holds`.
macro_rules! require {
    ($holds:expr, $place:expr, $($cause:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err($crate::error::Error::input($place, format!($($cause)+)));
        }
    };
}
pub(crate) use require;
