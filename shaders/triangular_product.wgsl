// A product with the inverse coarsest factor or with its transpose, for two columns. The two products are positive
// semi-definite together however they are rounded, which one dense inverse is not.

//#include triangle

const MOST_UNKNOWNS = 800u;

// The four rows of block `own`, from every `stride`th of the blocks in them, starting with number `first`. The columns
// are in `operand` from `start` on, and must be zero from the last unknown to the end of its block.
fn triangular_product(start: u32, own: u32, first: u32, stride: u32, blocks: u32, is_transposed: bool) -> mat4x2f {
    var sum = mat4x2f();
    let end = select(own + 1u, blocks, is_transposed);
    for (var other = select(0u, own, is_transposed) + first; other < end; other += stride) {
        var block = inverse_block(block_index(max(own, other), min(own, other)));
        if !is_transposed {
            block = transpose(block);
        }
        let at = start + 4u * other;
        sum += mat4x2f(operand[at], operand[at + 1u], operand[at + 2u], operand[at + 3u]) * block;
    }
    return sum;
}
