//! How much of an adapter's memory the solver may take.

use super::adapter::{Description, Kind};

/// For a card that neither tells its size nor refuses allocations past it, as under Metal.
const UNKNOWN_CARD: u64 = 3 << 30;

/// `free` is what the solver may take of the host's `total` memory, and `stated` what the user allows.
pub fn budget(adapter: &Description, free: u64, total: u64, stated: Option<u64>) -> u64 {
    let is_metal = adapter.api == "metal";
    let own = stated.unwrap_or(match (adapter.kind, adapter.memory_bytes) {
        // The rest is for the display and the driver.
        (Kind::Discrete | Kind::Virtual, Some(bytes)) => bytes / 5 * 4,
        (Kind::Discrete, None) if is_metal => UNKNOWN_CARD,
        // DirectX refuses allocations near its own budget.
        (Kind::Discrete | Kind::Software, _) => u64::MAX,
        // What macOS lets the GPU hold of the unified memory, and what Windows shares.
        _ if is_metal => total / 3 * 2,
        _ => total / 2,
    });
    if matches!(adapter.kind, Kind::Discrete | Kind::Virtual) {
        own
    } else {
        own.min(free)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_adapter_has_a_budget_and_shared_memory_stays_within_the_hosts() {
        let gigabytes = |kind, api: &str, own: Option<u64>, free: u64, stated: Option<u64>| {
            let adapter = Description {
                kind,
                api: api.into(),
                memory_bytes: own.map(|own| own << 30),
                ..Description::default()
            };
            budget(&adapter, free << 30, 24 << 30, stated.map(|stated| stated << 30)) >> 30
        };
        assert_eq!(gigabytes(Kind::Discrete, "vulkan", Some(10), 2, None), 8);
        assert_eq!(gigabytes(Kind::Discrete, "vulkan", Some(10), 2, Some(9)), 9);
        assert_eq!(gigabytes(Kind::Discrete, "metal", None, 20, None), 3);
        assert_eq!(gigabytes(Kind::Integrated, "vulkan", Some(18), 20, None), 12);
        assert_eq!(gigabytes(Kind::Integrated, "metal", None, 20, None), 16);
        assert_eq!(gigabytes(Kind::Integrated, "metal", None, 5, Some(9)), 5);
        assert_eq!(gigabytes(Kind::Software, "vulkan", Some(24), 7, None), 7);
    }
}
