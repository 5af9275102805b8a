// The inverse of the coarsest Cholesky factor is a lower triangle of 4 x 4 blocks, stored row by row.
fn block_index(row: u32, column: u32) -> u32 {
    return row * (row + 1u) / 2u + column;
}
