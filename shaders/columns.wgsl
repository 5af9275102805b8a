// The columns' scalars, for the kernels that only read them.

//#include column_state
@group(0) @binding(2) var<storage, read> columns: array<ColumnState>;

fn is_retired(column: u32) -> bool {
    return columns[column].status != RUNNING;
}
