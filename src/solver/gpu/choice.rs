//! Chooses among the adapters.

use super::adapter::{Adapter, Description, NVIDIA, adapters};
use crate::error::{Error, Result};
use crate::parallel::allocation::Allocation;

/// The adapter of that index or with that in its name, or else the best.
pub fn choose(wanted: Option<&str>) -> Result<Adapter> {
    let mut all = adapters();
    let descriptions: Vec<_> = all.iter().map(|adapter| adapter.description.clone()).collect();
    let visible = std::env::var("CUDA_VISIBLE_DEVICES").ok();
    let index = index_among(
        &descriptions,
        wanted,
        Allocation::of_this_process().turn,
        visible.as_deref(),
    )?;
    Ok(all.swap_remove(index))
}

/// Processes on one machine take the adapters of the best kind, each in its `turn`.
fn index_among(all: &[Description], wanted: Option<&str>, turn: usize, visible: Option<&str>) -> Result<usize> {
    // A larger number, such as 4090, is part of a name.
    if let Some(index) = wanted
        .and_then(|wanted| wanted.trim().parse().ok())
        .filter(|&index: &usize| index < all.len())
    {
        return Ok(index);
    }
    let name = wanted.unwrap_or("").to_lowercase();
    let is_index = name.len() == 1 && name.parse::<u8>().is_ok();
    let is_wanted = |adapter: &&Description| {
        !is_index && adapter.name.to_lowercase().contains(&name) && is_visible(all, adapter, visible)
    };
    let Some(best) = all.iter().find(is_wanted) else {
        return Err(not_found(all, wanted));
    };
    // A card may be listed once for each API.
    let equals: Vec<_> = all
        .iter()
        .filter(is_wanted)
        .filter(|other| other.kind == best.kind && other.api == best.api)
        .collect();
    Ok(equals[turn % equals.len()].index)
}

/// Vulkan ignores `CUDA_VISIBLE_DEVICES`, by which batch systems grant NVIDIA's cards in the order of the bus.
fn is_visible(all: &[Description], adapter: &Description, visible: Option<&str>) -> bool {
    let Some(visible) = visible.filter(|_| adapter.vendor == NVIDIA) else {
        return true;
    };
    let cards = || {
        all.iter()
            .filter(|other| other.vendor == NVIDIA && other.api == adapter.api)
    };
    let granted: Option<Vec<isize>> = visible.split_terminator(',').map(|card| number_of(all, card)).collect();
    // A name that matches no card says nothing, and a number past the last means that the others are hidden already.
    let Some(granted) = granted.filter(|granted| granted.iter().all(|&card| card < cards().count() as isize)) else {
        return true;
    };
    granted.contains(&(cards().filter(|other| other.index < adapter.index).count() as isize))
}

/// A card is named by its number, or by `GPU-` and the start of its UUID. Only Vulkan tells those.
fn number_of(all: &[Description], card: &str) -> Option<isize> {
    let Some(start) = card.trim().strip_prefix("GPU-") else {
        return card.trim().parse().ok();
    };
    let start = start.replace('-', "").to_lowercase();
    let mut cards = all.iter().filter(|card| card.vendor == NVIDIA && card.api == "vulkan");
    cards
        .position(|card| card.uuid.starts_with(&start))
        .map(|number| number as isize)
}

fn not_found(all: &[Description], wanted: Option<&str>) -> Error {
    let listed: Vec<_> = all
        .iter()
        .map(|adapter| format!("{} \"{}\"", adapter.index, adapter.name))
        .collect();
    match wanted {
        _ if all.is_empty() => Error::device(
            "no Vulkan, Metal or DirectX 12 adapter was found; install a graphics driver (without a GPU, on Debian or \
             Ubuntu: mesa-vulkan-drivers) or use --backend cpu",
        ),
        None => Error::device("CUDA_VISIBLE_DEVICES hides every adapter; unset it, or use --backend cpu"),
        Some(wanted) => Error::input(
            "--adapter",
            format!(
                "no adapter that may be used has \"{wanted}\" as its index or in its name; this computer has {}",
                listed.join(", ")
            ),
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::super::adapter::Kind;
    use super::*;

    /// Two identical cards under two APIs, and the processor's own graphics.
    fn workstation() -> Vec<Description> {
        let card = |api| ("GeForce RTX 4090", api, Kind::Discrete, NVIDIA);
        let all = [
            card("vulkan"),
            card("vulkan"),
            card("dx12"),
            card("dx12"),
            ("UHD Graphics 770", "vulkan", Kind::Integrated, 0x8086),
        ];
        let describe = |(index, (name, api, kind, vendor)): (usize, (&str, &str, _, _))| Description {
            index,
            name: name.into(),
            api: api.into(),
            kind,
            vendor,
            uuid: format!("ab12cd3{index}{:024}", 7),
            ..Description::default()
        };
        all.into_iter().enumerate().map(describe).collect()
    }

    #[test]
    fn identical_cards_are_told_apart_by_index_and_dealt_to_the_ranks() {
        let turns = |wanted| [0, 1, 2].map(|turn| index_among(&workstation(), wanted, turn, None).unwrap());
        assert_eq!(turns(None), [0, 1, 0]);
        assert_eq!(turns(Some("4090")), [0, 1, 0]);
        assert_eq!(turns(Some("1")), [1; 3]);
        assert_eq!(turns(Some("uhd")), [4; 3]);
        let refusal = index_among(&workstation(), Some("7"), 0, None).unwrap_err().to_string();
        assert!(refusal.contains("4 \"UHD"), "{refusal}");
    }

    #[test]
    fn only_the_cards_that_a_batch_system_grants_are_taken() {
        let turns = |visible| [0, 1].map(|turn| index_among(&workstation(), None, turn, Some(visible)).unwrap());
        assert_eq!(
            ["1", "0,1", "", "-1", "3", "GPU-5e1f"].map(turns),
            [[1, 1], [0, 1], [4, 4], [4, 4], [0, 1], [0, 1]]
        );
        assert_eq!(
            [
                "GPU-ab12cd31-0000-0000-0000-000000000007",
                "GPU-AB12CD30",
                "GPU-ab12cd31, 0"
            ]
            .map(turns),
            [[1, 1], [0, 0], [0, 1]]
        );
    }
}
