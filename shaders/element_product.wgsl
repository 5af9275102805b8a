// The finest level's Ku, element by element. Each kernel that includes this sets `MODE`.

//#include lattice
//#include columns
//#read x 3 job.lines
//#read rhs 4 job.lines
//#read weights 5 DIM
//#write result 6 job.lines
//#include element
//#include reduce
//#include march
//#include springs

@group(0) @binding(7) var<storage, read> moduli: array<f32>;
@group(0) @binding(8) var<storage, read_write> partial_sums: array<vec2f>;

const PRODUCT = 0u;
const RESIDUAL = 1u;
const SMOOTH = 2u;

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
    let planes = planes_of(group);
    let line = line_of(group, thread);
    var low_places = face_places(vec3i(planes.x - 1, line.across));
    var low = displacements(low_places, column);
    var carried = Face();
    var sums = vec2f(0.0);
    for (var layer = planes.x - 1; layer < planes.y; layer++) {
        let high_places = face_places(vec3i(layer + 1, line.across));
        let high = displacements(high_places, column);
        let modulus = select(0.0, moduli[low_places.x - origin(7u)], line.inside);
        let g = to_forces(to_modes(low, high));
        let own = pass_on(thread, lower_face(carried, modulus, g));
        carried = upper_face(modulus, g);
        workgroupBarrier();
        if layer >= planes.x && owns(line, low_places.x) {
            sums += finish(low_places.x, column, low.near, gathered(thread, own));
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
