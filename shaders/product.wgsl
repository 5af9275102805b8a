// The finest level's Ku, element by element.
//
// A workgroup takes a tile of cells and marches it along x. Each thread works out one cell a layer, keeps the forces on
// its upper face for the next layer, and passes those on its lower corners to the threads that own these nodes. Tiles
// overlap by one cell, so every node has one owner and nothing is accumulated across workgroups.

//#include apply
//#include element
//#include reduce

@group(0) @binding(5) var<storage, read> moduli: array<f32>;
@group(0) @binding(6) var<storage, read_write> partial_sums: array<vec2f>;

const TILE_Z = select(1u, 16u, DIM == 3u);
const TILE_Y = THREADS / TILE_Z;
const OWNED = vec2u(TILE_Y - 1u, max(TILE_Z - 1u, 1u));
const SEGMENT = 16u;

// Three corners of three components, twice: layers alternate, which saves a second barrier.
var<workgroup> passed: array<f32, 18u * THREADS>;

fn give(at: u32, force: vec3f) {
    passed[at] = force.x;
    passed[at + THREADS] = force.y;
    passed[at + 2u * THREADS] = force.z;
}

fn take(at: u32) -> vec3f {
    return vec3f(passed[at], passed[at + THREADS], passed[at + 2u * THREADS]);
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let group = group_index(id, count);
    if group >= job.groups {
        return;
    }
    let column = group % job.columns;
    let tile = group / job.columns;
    let tiles = (job.own.nodes.yz + OWNED - 1u) / OWNED;
    let first = i32(job.first_plane + tile / (tiles.x * tiles.y) * SEGMENT);
    let end = min(first + i32(SEGMENT), i32(job.first_plane + job.planes));

    let local = vec2i(vec2u(thread / TILE_Z, thread % TILE_Z)) - vec2i(1, i32(DIM) - 2);
    let wanted = vec2i(vec2u(tile / tiles.y % tiles.x, tile % tiles.y) * OWNED) + local;
    let inside = contains(job.own, vec3i(0, wanted));
    let owner = inside && all(local >= vec2i(0));
    let place = select(vec2i(0), wanted, inside);

    let start = max(first - 1, 0);
    var low = read_face(vec3i(start, place), column);
    // Modal forces on a face: the names tell along which axes they are differences.
    var carried = Face();
    var sums = vec2f(0.0);
    for (var layer = start; layer < end; layer++) {
        let node = vec3i(layer, place);
        let high = read_face(node + vec3i(1, 0, 0), column);
        let modulus = select(0.0, moduli[index(job.own, 1u, 0u, node) - origin(5u)], inside);
        let g = to_forces(to_modes(low, high));
        let mean = carried.near - modulus * g.x;
        let y = carried.y + modulus * (g.y - g.xy);
        let z = carried.z + modulus * (g.z - g.xz);
        let yz = carried.yz + modulus * (g.yz - g.xyz);
        carried = Face(modulus * g.x, modulus * (g.y + g.xy), modulus * (g.z + g.xz), modulus * (g.yz + g.xyz));

        let at = u32(layer & 1) * 9u * THREADS + thread;
        give(at, (mean + y) - (z + yz));
        if DIM == 3u {
            give(at + 3u * THREADS, (mean - y) + (z - yz));
            give(at + 6u * THREADS, (mean + y) + (z + yz));
        }
        workgroupBarrier();
        if owner && layer >= first {
            var force = ((mean - y) - (z - yz)) + take(at - TILE_Z);
            if DIM == 3u {
                force += take(at + 3u * THREADS - 1u) + take(at + 6u * THREADS - TILE_Z - 1u);
            }
            sums += finish(node, column, low.near, force);
        }
        low = high;
    }
    let total = group_sum(thread, sums);
    if thread == 0u {
        partial_sums[job.first_item * job.columns + group] = total;
    }
}
