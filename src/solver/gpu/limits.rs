//! What a device may be asked to do at once. Tests tighten these, and inject faults, through `LOADPATH_GPU_LIMITS`.

use super::adapter::Description;
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    /// Bytes in one binding.
    pub binding: u64,
    /// Bytes in one buffer.
    pub buffer: u64,
    /// Workgroups along one dimension of a dispatch.
    pub groups: u64,
    /// Bytes that the kernels of one submission may touch: 50 ms on an integrated GPU that moves 20 GB/s, far from the
    /// two seconds after which Windows resets a device.
    pub submission: u64,
    /// Allocations past this many bytes in all fail.
    pub memory: u64,
    /// The device is destroyed before the submission of this number.
    pub lose: u64,
    /// The submission of this number is silently left out.
    pub drop: u64,
    /// The workgroups of the product that fill a large card.
    pub fill: u64,
    /// Each step on a small level is a dispatch of its own.
    pub separate: bool,
    /// The element's stiffness is 1% out.
    pub wrong: bool,
    /// The adapter is a card, or is to be chosen and kept busy as if it were one.
    pub card: bool,
}

impl Default for Limits {
    fn default() -> Self {
        // Indices are 32-bit words.
        Self {
            binding: 1 << 31,
            buffer: 1 << 34,
            groups: 65_535,
            submission: 1 << 30,
            memory: u64::MAX,
            lose: u64::MAX,
            drop: u64::MAX,
            fill: 1024,
            separate: false,
            wrong: false,
            card: false,
        }
    }
}

impl Limits {
    /// No more than an adapter allows.
    pub fn within(self, adapter: &Description) -> Self {
        let (buffer, card) = (
            self.buffer.min(adapter.max_buffer_bytes),
            self.card || !adapter.software,
        );
        Self {
            buffer,
            card,
            fill: if card { self.fill } else { 1 },
            binding: self.binding.min(adapter.max_binding_bytes).min(buffer),
            ..self
        }
    }

    /// Reads a list such as `binding=65536,lose=40`.
    pub fn from_environment() -> Result<Self> {
        const VARIABLE: &str = "LOADPATH_GPU_LIMITS";
        let mut limits = Self::default();
        for setting in std::env::var(VARIABLE).unwrap_or_default().split_terminator(',') {
            let mut switches = [
                ("separate", &mut limits.separate),
                ("wrong", &mut limits.wrong),
                ("card", &mut limits.card),
            ];
            if let Some((_, switch)) = switches.iter_mut().find(|switch| switch.0 == setting) {
                **switch = true;
                continue;
            }
            let wrong = || {
                Error::input(
                    VARIABLE,
                    format!(
                        "\"{setting}\" is neither separate, wrong or card, nor binding, buffer, groups, submission, memory, lose or drop, then = and a positive number"
                    ),
                )
            };
            let (name, value) = setting.split_once('=').ok_or_else(wrong)?;
            let limit = match name {
                "binding" => &mut limits.binding,
                "buffer" => &mut limits.buffer,
                "groups" => &mut limits.groups,
                "submission" => &mut limits.submission,
                "memory" => &mut limits.memory,
                "lose" => &mut limits.lose,
                "drop" => &mut limits.drop,
                _ => return Err(wrong()),
            };
            *limit = value
                .parse::<u64>()
                .ok()
                .filter(|&value| value > 0)
                .ok_or_else(wrong)?
                .min(*limit);
        }
        Ok(limits)
    }
}
