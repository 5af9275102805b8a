// What every kernel is told. The host puts `const DIM` before this.

struct Lattice {
    nodes: vec3u,
    row_stride: u32,
    plane_stride: u32,
    origin: u32,
    // Where the level's map and the spots of its tiles start in `tiles`.
    map: u32,
    spots: u32,
}

struct Job {
    // The level that is written, and the one above or below it that is read.
    own: Lattice,
    other: Lattice,
    factor: vec3u,
    mode: u32,
    // The element's diagonal bound.
    bound: vec3f,
    omega: f32,
    // A dispatch covers a slab of planes, so that what it touches fits one binding.
    first_plane: u32,
    planes: u32,
    // The tiles, loads or blocks of those planes, and how many the slabs before had.
    first_item: u32,
    items: u32,
    items_before: u32,
    groups: u32,
    columns: u32,
    // Lines in one tile of a vector.
    lines: u32,
    // A factor on the vector that a stencil is applied to.
    scale: f32,
    // The cells of a row in a block of the product.
    block_lanes: u32,
    // Where the fine tiles' springs are listed in `tiles`, and the step from tile to tile there: 0 if there are none.
    springs: u32,
    spring_stride: u32,
    // The extensions of a block: the first, how many, and how many the whole product takes.
    extensions: vec3u,
    // Lines in one tile of the eigensolver's bank of vectors.
    bank_lines: u32,
    // The size of a corner's slope along each axis, and in 2D the thinning for a unit of stretch.
    strain: vec4f,
    // For each binding from 1, the index in the whole field of its first word.
    origins: array<vec4u, 2>,
    modal: array<mat3x3f, 8>,
}

@group(0) @binding(0) var<uniform> job: Job;

const GROUP = 64u;
const TILE = 16u;
const TINY = 1e-30;
const FORWARD = select(4u, 13u, DIM == 3u);
const ROW_SUM = FORWARD + 1u;
const BLOCK = DIM * DIM;
const STENCIL_LINES = (FORWARD + 2u) * BLOCK;

// Workgroups are folded into two dimensions, each of which is limited to 65,535.
fn group_index(group: vec3u, count: vec3u) -> u32 {
    return group.y * count.x + group.x;
}

// The same value, since dispatches are one workgroup deep. If a loop or a large branch depends on `job` alone, lavapipe
// compiles the kernel anew at every dispatch, and never frees that memory.
fn opaque(value: u32, count: vec3u) -> u32 {
    return value * count.z;
}

fn origin(binding: u32) -> u32 {
    return job.origins[(binding - 1u) / 4u][(binding - 1u) % 4u];
}

// The index in a whole field of a value of the node at `place`. It may wrap around, as the origins do.
fn index(lines: u32, line: u32, place: u32) -> u32 {
    return (place / TILE * lines + line) * TILE + place % TILE;
}

fn reciprocal(value: vec3f) -> vec3f {
    return select(vec3f(0.0), 1.0 / max(value, vec3f(TINY)), value > vec3f(0.0));
}
