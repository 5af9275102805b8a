//! x

pub const BYTES_PER_ACTIVE_CELL: u64 = 80;
