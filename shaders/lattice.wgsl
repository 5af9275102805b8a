// The tiles of src/solver/multigrid/lattice.rs.

@group(0) @binding(1) var<storage, read> tiles: array<u32>;

// A node that is not stored has its place in a tile of zeros. It may lie up to two steps outside the lattice.
fn place_of(lattice: Lattice, node: vec3i) -> u32 {
    let along = select(node.y, node.z, DIM == 3u);
    let row = select(0, node.y, DIM == 3u);
    let spot = i32(lattice.origin) + node.x * i32(lattice.plane_stride) + row * i32(lattice.row_stride) + (along >> 4u);
    return tiles[lattice.map + u32(spot)] * TILE + u32(along & 15);
}

// A plane's tile of zeros, which its other tiles follow. The map has it in the border.
fn first_tile(plane: u32) -> u32 {
    return tiles[job.own.map + (job.own.origin / job.own.plane_stride + plane) * job.own.plane_stride];
}

fn contains(lattice: Lattice, node: vec3i) -> bool {
    return all(vec3u(node) < lattice.nodes);
}

// One invocation's node, and its share of `parts` kinds of work on that node.
struct Task {
    node: vec3i,
    place: u32,
    part: u32,
    valid: bool,
}

// The node at a place. It is not valid in a tile of zeros, or past the end of its row.
fn task_at(lattice: Lattice, place: u32) -> Task {
    let spot = tiles[lattice.spots + place / TILE];
    let within = (spot - lattice.origin) % lattice.plane_stride;
    let along = within % lattice.row_stride * TILE + place % TILE;
    let across = select(vec2u(along, 0u), vec2u(within / lattice.row_stride, along), DIM == 3u);
    let node = vec3i(vec3u((spot - lattice.origin) / lattice.plane_stride, across));
    return Task(node, place, 0u, spot != 0u && contains(lattice, node));
}

// For an invocation that takes `span` nodes. The part runs fastest, so that workgroups which read the same operator run
// together.
fn spanning_task(group: u32, thread: u32, parts: u32, span: u32) -> Task {
    let item = group / parts * (span * GROUP / TILE) + span * thread / TILE;
    let work = task_at(job.own, (job.first_item + min(item, job.items - 1u)) * TILE + span * thread % TILE);
    return Task(work.node, work.place, group % parts, work.valid && group < job.groups && item < job.items);
}

fn task(group: u32, thread: u32, parts: u32) -> Task {
    return spanning_task(group, thread, parts, 1u);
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
fn hat(factor: vec3u, distance: vec3i) -> f32 {
    let along = max(vec3f(0.0), 1.0 - vec3f(abs(distance)) * select(vec3f(1.0), vec3f(0.5), factor == vec3u(2u)));
    return along.x * along.y * along.z;
}
