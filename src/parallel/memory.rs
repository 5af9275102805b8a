//! How much memory there is to use.

use super::allocation::Allocation;
use super::cgroup;
use crate::error::{Result, require as demand};
use std::sync::mpsc;
use std::time::Duration;
use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

/// Taken as free where the platform does not say.
const ASSUMED: u64 = 1 << 34;
/// An array that is large enough to matter takes longer than this to fill.
const WATCH_EVERY: Duration = Duration::from_millis(10);

fn system() -> Option<System> {
    let mut system = System::new().ok()?;
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    Some(system)
}

pub fn total() -> u64 {
    system()
        .map(|system| system.total_memory())
        .filter(|&bytes| bytes > 0)
        .unwrap_or(ASSUMED)
}

/// The resident and the mapped bytes of this process.
fn taken(system: &mut System) -> Option<[u64; 2]> {
    let own = sysinfo::get_current_pid().ok()?;
    let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[own]), false, memory);
    system.process(own).map(|own| [own.memory(), own.virtual_memory()])
}

/// The outcome of some `work`, and the most bytes that were resident meanwhile, where the platform tells.
pub fn peak_during<R>(work: impl FnOnce() -> R) -> (R, Option<u64>) {
    let (running, ended) = mpsc::channel::<()>();
    let watcher = std::thread::spawn(move || {
        let (mut system, mut peak) = (system()?, 0);
        loop {
            peak = peak.max(taken(&mut system)?[0]);
            if ended.recv_timeout(WATCH_EVERY) != Err(mpsc::RecvTimeoutError::Timeout) {
                return Some(peak);
            }
        }
    });
    let outcome = work();
    drop(running);
    (outcome, watcher.join().ok().flatten())
}

/// What is free of the memory that the processes of a job share, and of what this one alone was granted.
fn free() -> [u64; 2] {
    let stated = std::env::var("LOADPATH_MEMORY")
        .ok()
        .and_then(|bytes| parse(&bytes).ok())
        .unwrap_or(u64::MAX);
    let Some(mut system) = system() else {
        return [ASSUMED.min(stated), u64::MAX];
    };
    let on_machine = Some(system.available_memory())
        .filter(|&bytes| bytes > 0)
        .unwrap_or(ASSUMED);
    let granted = Allocation::of_this_process().memory.unwrap_or(u64::MAX);
    let [resident, mapped] = taken(&mut system).unwrap_or_default();
    [
        on_machine.min(stated).min(cgroup::free().unwrap_or(u64::MAX)),
        granted
            .saturating_sub(resident)
            .min(address_space().saturating_sub(mapped)),
    ]
}

/// As `ulimit -v` limits it, where Linux tells.
fn address_space() -> u64 {
    let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let line = limits.lines().find_map(|line| line.strip_prefix("Max address space"));
    line.and_then(|line| line.split_whitespace().next()?.parse().ok())
        .unwrap_or(u64::MAX)
}

/// Bytes that this process can still take. `LOADPATH_MEMORY` lowers it.
pub fn available() -> u64 {
    let [shared, own] = free();
    shared.min(own)
}

/// The same, if the other processes of its job on this machine take as much.
pub fn own_share() -> u64 {
    let [shared, own] = free();
    own.min(shared / Allocation::of_this_process().processes as u64)
}

/// Reads a size such as `6GB`, `1.5 GiB`, `500M` or a number of bytes.
pub fn parse(text: &str) -> std::result::Result<u64, &'static str> {
    let text = text.trim().to_lowercase();
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let unit = unit.strip_suffix('b').unwrap_or(unit);
    let (prefix, base) = unit
        .strip_suffix('i')
        .map_or((unit, 1000f64), |prefix| (prefix, 1024.0));
    let power = ["", "k", "m", "g", "t"].iter().position(|&known| known == prefix);
    let bytes = number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(power)
        .map(|(number, power)| number * base.powi(power as i32));
    bytes
        .filter(|&bytes| bytes >= 1e3)
        .map(|bytes| bytes as u64)
        .ok_or("write a size with its unit, such as 6GB or 500MB")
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

#[cfg(test)]
mod tests {
    #[test]
    fn sizes_are_read_as_people_write_them() {
        let sizes = [
            "6GB", "1.5 GiB", "500m", "2e9", "40000", "8", "-1G", "nanGB", "6 GHz", "",
        ]
        .map(|text| super::parse(text).unwrap_or(0));
        assert_eq!(
            sizes,
            [
                6_000_000_000,
                3 << 29,
                500_000_000,
                2_000_000_000,
                40_000,
                0,
                0,
                0,
                0,
                0
            ]
        );
    }
}
