// What every kernel is told, and the memory layout of src/solver/multigrid/lattice.rs. The host puts `const DIM` before this.

struct Lattice {
    nodes: vec3u,
    row: u32,
    span: u32,
    halo: u32,
    pitch: u32,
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
    first_item: u32,
    items: u32,
    groups: u32,
    columns: u32,
    // Lines in one plane of a vector.
    lines: u32,
    // For each binding, the index in the whole buffer of its first word.
    origins: array<vec4u, 2>,
    modal: array<mat3x3f, 8>,
}

@group(0) @binding(0) var<uniform> job: Job;

const GROUP = 64u;
const TINY = 1e-30;
const FORWARD = select(4u, 13u, DIM == 3u);
const ROW_SUM = FORWARD + 1u;
const BLOCK = DIM * DIM;
const STENCIL_LINES = (FORWARD + 2u) * BLOCK;

// Workgroups are folded into two dimensions, each of which is limited to 65,535.
fn group_index(group: vec3u, count: vec3u) -> u32 {
    return group.y * count.x + group.x;
}

fn origin(binding: u32) -> u32 {
    return job.origins[binding / 4u][binding % 4u];
}

// The index of a node's value in the whole buffer. Nodes one step outside the lattice exist and hold zeros.
fn index(lattice: Lattice, lines: u32, line: u32, node: vec3i) -> u32 {
    return lattice.halo + (u32(node.x + 1) * lines + line) * lattice.pitch + u32(node.y * i32(lattice.row) + node.z);
}

fn contains(lattice: Lattice, node: vec3i) -> bool {
    return all(vec3u(node) < lattice.nodes);
}

// One invocation's node, and its share of `parts` kinds of work on that node.
struct Task {
    node: vec3i,
    part: u32,
    valid: bool,
}

// The part runs fastest, so that workgroups which read the same operator run together.
fn task(group: u32, thread: u32, parts: u32) -> Task {
    let per_plane = (job.own.span + GROUP - 1u) / GROUP;
    let chunk = group / parts;
    let place = chunk % per_plane * GROUP + thread;
    let node = vec3i(vec3u(job.first_plane + chunk / per_plane, place / job.own.row, place % job.own.row));
    return Task(node, group % parts, group < job.groups && contains(job.own, node));
}

// The neighbour of a stencil slot; a negative slot is the opposite one.
fn neighbour(slot: i32) -> vec3i {
    let code = u32(slot + i32(FORWARD));
    if DIM == 3u {
        return vec3i(vec3u(code / 9u, code / 3u % 3u, code % 3u)) - 1;
    }
    return vec3i(i32(code / 3u) - 1, i32(code % 3u) - 1, 0);
}

// A coarse node's shape function, at a distance counted in fine nodes.
fn hat(distance: vec3i) -> f32 {
    let along = max(vec3f(0.0), 1.0 - vec3f(abs(distance)) * select(vec3f(1.0), vec3f(0.5), job.factor == vec3u(2u)));
    return along.x * along.y * along.z;
}

fn reciprocal(value: vec3f) -> vec3f {
    return select(vec3f(0.0), 1.0 / max(value, vec3f(TINY)), value > vec3f(0.0));
}
