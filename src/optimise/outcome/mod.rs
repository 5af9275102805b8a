//! What a run or an evaluation gives: its progress, its history, the figures of its design and the verdict.

pub mod assessment;
pub mod envelope;
pub mod governing_pattern;
pub mod history;
pub mod member;
pub mod pattern_peaks;
pub mod peaks;
pub mod progress;
pub mod reaction;
pub mod stability;
pub mod unresolved;
pub mod verdict;
