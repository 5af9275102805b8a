//! How much memory there is to use.

use crate::error::{Result, require as demand};
use sysinfo::{MemoryRefreshKind, System};

/// Taken as free where the platform does not say.
const ASSUMED: u64 = 1 << 34;

/// Bytes that this process can still take, within its container's limit if it has one. `LOADPATH_MEMORY`
/// lowers it.
pub fn available() -> u64 {
    let Ok(mut system) = System::new() else { return ASSUMED };
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let container = system
        .cgroup_limits()
        .map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    let stated = std::env::var("LOADPATH_MEMORY")
        .ok()
        .and_then(|bytes| bytes.parse().ok())
        .unwrap_or(u64::MAX);
    Some(system.available_memory().min(container).min(stated))
        .filter(|&bytes| bytes > 0)
        .unwrap_or(ASSUMED)
}

/// Refuses work that would not fit, before anything is allocated for it.
pub fn require(bytes: u64, place: &str, cure: &str) -> Result<()> {
    if bytes > 1 << 24 {
        require_within(bytes, available(), place, cure)
    } else {
        Ok(())
    }
}

pub fn require_within(bytes: u64, free: u64, place: &str, cure: &str) -> Result<()> {
    demand!(
        bytes <= free,
        place,
        "this needs about {} of memory and {} is free; {cure}",
        describe(bytes),
        describe(free)
    );
    Ok(())
}

pub fn describe(bytes: u64) -> String {
    match bytes as f64 / 1e6 {
        mega @ ..1e3 => format!("{mega:.0} MB"),
        mega => format!("{:.1} GB", mega / 1e3),
    }
}
