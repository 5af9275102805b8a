// The finest level's Ku, element by element. Each kernel that includes this sets `MODE`.
//
// A workgroup takes a block of cells from the list at the start of `tiles`,
// and marches it along x. Each thread works out one cell a layer, keeps the forces on its upper face for the next
// layer, and passes those on its lower corners to the threads that own these nodes. Blocks overlap by one cell, so
// every node has one owner and nothing is accumulated across workgroups.

//#include lattice
//#include columns
//#read x 3 job.lines
//#read rhs 4 job.lines
//#read weights 5 DIM
//#write result 6 job.lines
//#include element
//#include reduce
//#include springs

@group(0) @binding(7) var<storage, read> moduli: array<f32>;
@group(0) @binding(8) var<storage, read_write> partial_sums: array<vec2f>;

const PRODUCT = 0u;
const RESIDUAL = 1u;
const SMOOTH = 2u;

// The forces on three corners.
var<workgroup> passed: array<vec3f, 3u * THREADS>;

// Returns this node's part of the two sums that CG needs.
fn finish(place: u32, column: u32, own: vec3f, of_cells: vec3f) -> vec2f {
    let ax = of_cells + springs_at(place) * own;
    let b = read_rhs(place, column);
    var value = ax;
    var sums = vec2f(dot(own, ax), dot(own, b));
    if MODE != PRODUCT {
        let w = read_weights(place, 0u);
        let free = w > vec3f(0.0);
        value = select(vec3f(0.0), b - ax, free);
        if MODE == SMOOTH {
            value = own + job.omega * w * value;
            sums = vec2f(dot(b, value), dot(b, select(vec3f(0.0), b, free)));
        }
    }
    write_result(place, column, value);
    return sums;
}

// A residual is that of the first smoothing step from zero, ωWb, which is not stored: x then holds b.
fn displacements(at: vec4u, column: u32) -> Face {
    let face = read_face(at, column);
    if MODE != RESIDUAL {
        return face;
    }
    return Face(
        job.omega * read_weights(at.x, 0u) * face.near,
        job.omega * read_weights(at.y, 0u) * face.y,
        job.omega * read_weights(at.z, 0u) * face.z,
        job.omega * read_weights(at.w, 0u) * face.yz,
    );
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let group = group_index(id, count);
    if group >= job.groups {
        return;
    }
    let column = group % job.columns;
    if is_retired(column) {
        return;
    }
    // The block's first node, and the plane at which it ends.
    let entry = job.first_item + group / job.columns;
    let block = vec4u(tiles[4u * entry], tiles[4u * entry + 1u], tiles[4u * entry + 2u], tiles[4u * entry + 3u]);
    let first = i32(clamp(block.x, job.first_plane, job.first_plane + job.planes));
    let end = i32(min(block.w, job.first_plane + job.planes));

    let lanes = select(1u, job.block_lanes, DIM == 3u);
    let local = vec2i(vec2u(thread / lanes, thread % lanes)) - vec2i(1, i32(DIM) - 2);
    let wanted = vec2i(block.yz) + local;
    let inside = thread < THREADS / lanes * lanes && contains(job.own, vec3i(0, wanted));
    let owner = inside && all(local >= vec2i(0));
    let across = select(vec2i(0), wanted, inside);

    let start = first - 1;
    var low_places = face_places(vec3i(start, across));
    var low = displacements(low_places, column);
    // Modal forces on a face: the names tell along which axes they are differences.
    var carried = Face();
    var sums = vec2f(0.0);
    for (var layer = start; layer < end; layer++) {
        let high_places = face_places(vec3i(layer + 1, across));
        let high = displacements(high_places, column);
        let modulus = select(0.0, moduli[low_places.x - origin(7u)], inside);
        let g = to_forces(to_modes(low, high));
        let mean = carried.near - modulus * g.x;
        let y = carried.y + modulus * (g.y - g.xy);
        let z = carried.z + modulus * (g.z - g.xz);
        let yz = carried.yz + modulus * (g.yz - g.xyz);
        carried = Face(modulus * g.x, modulus * (g.y + g.xy), modulus * (g.z + g.xz), modulus * (g.yz + g.xyz));

        passed[thread] = (mean + y) - (z + yz);
        if DIM == 3u {
            passed[thread + THREADS] = (mean - y) + (z - yz);
            passed[thread + 2u * THREADS] = (mean + y) + (z + yz);
        }
        workgroupBarrier();
        if owner && layer >= first && tiles[job.own.spots + low_places.x / TILE] != 0u {
            var force = ((mean - y) - (z - yz)) + passed[thread - lanes];
            if DIM == 3u {
                force += passed[thread + THREADS - 1u] + passed[thread + 2u * THREADS - lanes - 1u];
            }
            sums += finish(low_places.x, column, low.near, force);
        }
        workgroupBarrier();
        low = high;
        low_places = high_places;
    }
    let total = group_sum(thread, sums);
    if thread == 0u {
        partial_sums[job.items_before * job.columns + group] = total;
    }
}
