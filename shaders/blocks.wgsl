// Reads the stencil in the binding `blocks`. A matrix here holds a block's rows as its columns: apply it as `v * m`.

fn stored_block(place: u32, slot: u32) -> mat3x3f {
    var last = vec3f(0.0);
    if DIM == 3u {
        last = read_blocks(place, slot * DIM + 2u);
    }
    return mat3x3f(read_blocks(place, slot * DIM), read_blocks(place, slot * DIM + 1u), last);
}

// The block toward any neighbour. An earlier neighbour stores it, transposed.
fn block(lattice: Lattice, node: vec3i, slot: i32) -> mat3x3f {
    let stored = stored_block(place_of(lattice, node + neighbour(min(slot, 0))), u32(abs(slot)));
    if slot >= 0 {
        return stored;
    }
    return transpose(stored);
}
