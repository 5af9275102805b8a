// Access to a node's components in a storage buffer. WGSL cannot pass such a buffer to a function, so the host writes
// these out for each line `//#read` or `//#write NAME BINDING LINES` of a kernel.

//#read
fn read_NAME(place: u32, triple: u32) -> vec3f {
    let at = index(LINES, triple * DIM, place) - origin(BINDING);
    var value = vec3f(NAME[at], NAME[at + TILE], 0.0);
    if DIM == 3u {
        value.z = NAME[at + 2u * TILE];
    }
    return value;
}

//#write
fn write_NAME(place: u32, triple: u32, value: vec3f) {
    let at = index(LINES, triple * DIM, place) - origin(BINDING);
    NAME[at] = value.x;
    NAME[at + TILE] = value.y;
    if DIM == 3u {
        NAME[at + 2u * TILE] = value.z;
    }
}
