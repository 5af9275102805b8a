// Reads the stencil in the binding `blocks`. A matrix here holds a block's rows as its columns: apply it as `v * m`.

fn stored_block(node: vec3i, slot: u32) -> mat3x3f {
    var last = vec3f(0.0);
    if DIM == 3u {
        last = read_blocks(node, slot * DIM + 2u);
    }
    return mat3x3f(read_blocks(node, slot * DIM), read_blocks(node, slot * DIM + 1u), last);
}

// The block toward any neighbour. An earlier neighbour stores it, transposed.
fn block(node: vec3i, slot: i32) -> mat3x3f {
    if slot >= 0 {
        return stored_block(node, u32(slot));
    }
    return transpose(stored_block(node + neighbour(slot), u32(-slot)));
}
