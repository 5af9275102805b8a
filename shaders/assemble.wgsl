// One slot of the first coarse operator, from the moduli and the tables of src/solver/multigrid/assembly.rs.

//#include lattice
@group(0) @binding(2) var<storage, read> moduli: array<f32>;
// A cell's pattern of fixed unknowns is in the bits from 3 up.
@group(0) @binding(3) var<storage, read> supports: array<u32>;
@group(0) @binding(4) var<storage, read> tables: array<f32>;
//#write coarse 5 STENCIL_LINES
//#include smoother_weight

const TABLE = (STENCIL_LINES + 15u) / 16u * 16u;

fn table_row(at: u32) -> vec3f {
    return vec3f(tables[at], tables[at + 1u], tables[at + DIM - 1u]);
}

// The diagonal that the springs under a node's shape function add toward a neighbour, or to its row sum.
fn of_springs(node: vec3i, toward: vec3i, is_row_sum: bool) -> vec3f {
    let factor = vec3i(job.factor);
    var sum = vec3f(0.0);
    for (var slot = -i32(FORWARD); slot <= i32(FORWARD); slot++) {
        let offset = neighbour(slot);
        let share = hat(job.factor, offset) * select(hat(job.factor, offset - toward * factor), 1.0, is_row_sum);
        let fine = node * factor + offset;
        if share > 0.0 && contains(job.other, fine) {
            let place = place_of(job.other, fine);
            let springs = springs_at(place);
            if any(springs > vec3f(0.0)) {
                sum += share * springs * share_with(springs, weight_of_cells(job.other, fine, place));
            }
        }
    }
    return sum;
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, FORWARD + 2u);
    if !work.valid {
        return;
    }
    let radius = vec3i(job.factor) * vec3i(1, 1, i32(DIM) - 2);
    let extent = max(2 * radius, vec3i(1));
    // Only cells under both shape functions count.
    let toward = select(neighbour(i32(min(work.part, FORWARD))), vec3i(0), work.part == ROW_SUM);
    let low = max(toward, vec3i(0)) * radius;
    let end = extent + min(toward, vec3i(0)) * radius;
    var sum = mat3x3f();
    for (var i = low.x; i < end.x; i++) {
        for (var j = low.y; j < end.y; j++) {
            for (var k = low.z; k < end.z; k++) {
                let cell = work.node * vec3i(job.factor) - radius + vec3i(i, j, k);
                if contains(job.other, cell) {
                    let place = place_of(job.other, cell);
                    let pattern = i32(supports[place - origin(3u)] >> 3u);
                    let at = u32(((pattern * extent.x + i) * extent.y + j) * extent.z + k) * TABLE + work.part * BLOCK;
                    sum += moduli[place - origin(2u)] * mat3x3f(table_row(at), table_row(at + DIM), table_row(at + BLOCK - DIM));
                }
            }
        }
    }
    if opaque(job.spring_stride, count) != 0u {
        let added = of_springs(work.node, toward, work.part == ROW_SUM);
        sum += mat3x3f(added.x, 0.0, 0.0, 0.0, added.y, 0.0, 0.0, 0.0, added.z);
    }
    write_coarse(work.place, work.part * DIM, sum[0]);
    write_coarse(work.place, work.part * DIM + 1u, sum[1]);
    if DIM == 3u {
        write_coarse(work.place, work.part * DIM + 2u, sum[2]);
    }
}
