// Access to a node's components in a storage buffer. WGSL cannot pass such a buffer to a function, so the host writes
// these out for each line `//#read` or `//#write NAME BINDING LATTICE LINES` of a kernel.

//#read
fn read_NAME(node: vec3i, triple: u32) -> vec3f {
    let at = index(LATTICE, LINES, triple * DIM, node) - origin(BINDING);
    var value = vec3f(NAME[at], NAME[at + LATTICE.pitch], 0.0);
    if DIM == 3u {
        value.z = NAME[at + 2u * LATTICE.pitch];
    }
    return value;
}

//#write
fn write_NAME(node: vec3i, triple: u32, value: vec3f) {
    let at = index(LATTICE, LINES, triple * DIM, node) - origin(BINDING);
    NAME[at] = value.x;
    NAME[at + LATTICE.pitch] = value.y;
    if DIM == 3u {
        NAME[at + 2u * LATTICE.pitch] = value.z;
    }
}
