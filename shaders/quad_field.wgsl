// As `field.wgsl`, for the lines `//#read4` and `//#write4`: the components of the four nodes from `place` on.

//#read
fn read_NAME(place: u32, triple: u32) -> Quad {
    let at = (index(LINES, triple * DIM, place) - origin(BINDING)) / 4u;
    var value = Quad(NAME[at], NAME[at + TILE / 4u], vec4f());
    if DIM == 3u {
        value[2] = NAME[at + TILE / 2u];
    }
    return value;
}

//#write
fn write_NAME(place: u32, triple: u32, value: Quad) {
    let at = (index(LINES, triple * DIM, place) - origin(BINDING)) / 4u;
    NAME[at] = value[0];
    NAME[at + TILE / 4u] = value[1];
    if DIM == 3u {
        NAME[at + TILE / 2u] = value[2];
    }
}
