// The columns' scalars, for the kernels that only read them.

//#include column_state
@group(0) @binding(2) var<storage, read> columns: array<ColumnState>;

fn is_retired(column: u32) -> bool {
    return columns[column].status != RUNNING;
}

// The two columns of a workgroup that takes them in pairs. An odd last one stands for both.
fn pair_of(group: u32) -> vec2u {
    let first = 2u * (group % pair_count());
    return vec2u(first, min(first + 1u, job.columns - 1u));
}

fn pair_count() -> u32 {
    return (job.columns + 1u) / 2u;
}
