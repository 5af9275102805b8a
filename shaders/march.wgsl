// How the forces of cells become those of nodes.
//
// A workgroup takes a block of cells from the list at the start of `tiles`, and marches it along x. Each thread works
// out one cell a layer, keeps the forces on its upper face for the next layer, and passes those on its lower corners to
// the threads that own these nodes. Blocks overlap by one cell, so every node has one owner and nothing is accumulated
// across workgroups. In a face of modal forces, the names tell along which axes they are differences.

// The forces on three corners.
var<workgroup> passed: array<vec3f, 3u * THREADS>;

// One thread's line of cells.
struct Line {
    across: vec2i,
    inside: bool,
    owner: bool,
}

// The planes that a workgroup writes: the first, and the one at which it ends.
fn planes_of(group: u32) -> vec2i {
    let entry = job.first_item + group / job.columns;
    let end = job.first_plane + job.planes;
    return vec2i(vec2u(clamp(tiles[4u * entry], job.first_plane, end), min(tiles[4u * entry + 3u], end)));
}

fn block_lanes() -> u32 {
    return select(1u, job.block_lanes, DIM == 3u);
}

fn line_of(group: u32, thread: u32) -> Line {
    let entry = job.first_item + group / job.columns;
    let lanes = block_lanes();
    let local = vec2i(vec2u(thread / lanes, thread % lanes)) - vec2i(1, i32(DIM) - 2);
    let wanted = vec2i(vec2u(tiles[4u * entry + 1u], tiles[4u * entry + 2u])) + local;
    let inside = thread < THREADS / lanes * lanes && contains(job.own, vec3i(0, wanted));
    return Line(select(vec2i(0), wanted, inside), inside, inside && all(local >= vec2i(0)));
}

fn owns(line: Line, place: u32) -> bool {
    return line.owner && tiles[job.own.spots + place / TILE] != 0u;
}

// With what the layer before has `carried` there.
fn lower_face(carried: Face, weight: f32, g: Modes) -> Face {
    return Face(
        carried.near - weight * g.x,
        carried.y + weight * (g.y - g.xy),
        carried.z + weight * (g.z - g.xz),
        carried.yz + weight * (g.yz - g.xyz),
    );
}

fn upper_face(weight: f32, g: Modes) -> Face {
    return Face(weight * g.x, weight * (g.y + g.xy), weight * (g.z + g.xz), weight * (g.yz + g.xyz));
}

// Returns the force on the thread's own corner.
fn pass_on(thread: u32, face: Face) -> vec3f {
    passed[thread] = (face.near + face.y) - (face.z + face.yz);
    if DIM == 3u {
        passed[thread + THREADS] = (face.near - face.y) + (face.z - face.yz);
        passed[thread + 2u * THREADS] = (face.near + face.y) + (face.z + face.yz);
    }
    return (face.near - face.y) - (face.z - face.yz);
}

// After a barrier: that with what the neighbours have passed on.
fn gathered(thread: u32, own: vec3f) -> vec3f {
    var force = own + passed[thread - block_lanes()];
    if DIM == 3u {
        force += passed[thread + THREADS - 1u] + passed[thread + 2u * THREADS - block_lanes() - 1u];
    }
    return force;
}
