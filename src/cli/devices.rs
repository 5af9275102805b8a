//! `loadpath devices`.

use super::output::Output;
use super::terminal::table;
use crate::parallel::memory;
use crate::solver::gpu::adapter::{self, Description};
use crate::solver::gpu::{budget, choice};

/// What the solver would take of an adapter at most.
pub fn budget(adapter: &Description) -> String {
    match budget::budget(adapter, memory::own_share(), memory::total(), None) {
        u64::MAX => "as the system grants".to_owned(),
        bytes => memory::describe(bytes),
    }
}

pub fn devices() -> Output {
    let adapters: Vec<_> = adapter::adapters()
        .into_iter()
        .map(|adapter| adapter.description)
        .collect();
    let row = |a: &Description| {
        let kind: &str = a.kind.into();
        vec![
            a.index.to_string(),
            a.name.clone(),
            kind.to_owned(),
            a.api.clone(),
            a.driver.clone(),
            a.bus.clone(),
            budget(a),
            memory::describe(a.max_binding_bytes),
        ]
    };
    let header = [
        "index",
        "name",
        "kind",
        "API",
        "driver",
        "bus",
        "memory budget",
        "largest binding",
    ];
    let listing = if adapters.is_empty() {
        "No adapter was found.".to_owned()
    } else {
        table(&header, &adapters.iter().map(row).collect::<Vec<_>>())
    };
    let best = choice::choose(None)
        .ok()
        .map(|adapter| adapter.description)
        .filter(|adapter| !adapter.software);
    let choice = best.map_or("the CPU".to_owned(), |best| {
        format!("adapter {} for large grids, and the CPU for small ones", best.index)
    });
    Output::new(&adapters, format!("{listing}\n--backend auto uses {choice}."))
}
