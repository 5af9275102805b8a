//! Models a step of the large bridge at a billion cells, on 8 to 64 cards. The times are a model, not a measurement.
//!
//! ```text
//! loadpath run example:bridge-large --out bridge
//! cargo bench --features kernels --bench split_model -- bridge/design.npy
//! ```
//!
//! The bytes and the messages are counted on the solver's own levels, for that design on the finer grid.

use loadpath::kernels::{SlabCounts, slab_counts};
use loadpath::{Design, Problem};

const CELLS: [usize; 3] = [2920, 584, 584];
const CARDS: [usize; 4] = [8, 16, 32, 64];
/// About those of the large bridge's own steps. The set-up, the warm start and the contraction count as two iterations.
const COLUMNS: usize = 4;
const ITERATIONS: f64 = 5.0 + 2.0;

/// Assumed for an RTX 4090, as in `gpu_projection.py`.
const CARD_BYTES_PER_SECOND: f64 = 800e9;
const BUS_BYTES_PER_SECOND: f64 = 16e9;
const DISPATCH_SECONDS: f64 = 5e-6;
const ROUND_TRIP_SECONDS: f64 = 50e-6;
/// Assumed for a link of 100 Gbit/s to each card.
const LINK_BYTES_PER_SECOND: f64 = 10e9;
const MESSAGE_SECONDS: f64 = 5e-6;
/// An iteration also waits for two sums and for its states.
const SUMS: f64 = 3.0;

/// For each active cell, every rank receives its contraction in f32, and its filtered design and gradient in f64.
const GATHERED_BYTES: f64 = 4.0 + 2.0 * 8.0;
/// Measured on one core for the large bridge: the part of a step that every rank repeats. Each is assumed 16 cores.
const HOST_SECONDS_PER_CELL: f64 = 50e-9 / 16.0;
/// As `loadpath check` has them, for an active cell and for one of the box.
const HOST_BYTES: [f64; 2] = [90.0, 6.0];

/// Of one iteration. None of the exchanges is taken to be hidden behind the card's work.
fn seconds(card: &SlabCounts) -> [f64; 2] {
    let work = card.moved_bytes / CARD_BYTES_PER_SECOND + card.dispatches * DISPATCH_SECONDS;
    let waits = (card.exchanges + SUMS) * ROUND_TRIP_SECONDS + card.sent_messages * MESSAGE_SECONDS;
    let on_bus = (card.sent_bytes + card.received_bytes) / BUS_BYTES_PER_SECOND;
    [
        work,
        waits + on_bus + card.sent_bytes.max(card.received_bytes) / LINK_BYTES_PER_SECOND,
    ]
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().skip(1).find(|argument| !argument.starts_with("--"));
    let design = Design::from_file(path.ok_or("give the design.npy of example:bridge-large")?)?;
    let (active, jobs) = slab_counts((&Problem::example("bridge-large")?, &design), CELLS, COLUMNS, &CARDS)?;
    let (active, all) = (active as f64, CELLS.iter().product::<usize>() as f64);
    let host = active * (HOST_SECONDS_PER_CELL + GATHERED_BYTES / LINK_BYTES_PER_SECOND);
    println!("A model, not a measurement: {all} cells, of which {active} are active.");
    println!(
        "Each rank's host holds {:.0} GB, and takes {host:.2} s a step.",
        (HOST_BYTES[0] * active + HOST_BYTES[1] * all) / 1e9
    );
    println!("cards, GB on the fullest, exchanges, MB sent, seconds of work, of exchanges, of a step");
    for cards in jobs {
        let most = |figure: &dyn Fn(&SlabCounts) -> f64| cards.iter().map(figure).fold(0.0, f64::max);
        let [work, exchanges] = [0, 1].map(|part| ITERATIONS * most(&|card| seconds(card)[part]));
        println!(
            "{}, {:.1}, {}, {:.0}, {work:.2}, {exchanges:.2}, {:.2}",
            cards.len(),
            most(&|card| card.memory_bytes) / 1e9,
            most(&|card| card.exchanges),
            most(&|card| card.sent_bytes) / 1e6,
            work + exchanges + host
        );
    }
    Ok(())
}
