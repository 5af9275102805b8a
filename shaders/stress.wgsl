// Each cell's largest equivalent strain under `job.mode` cases, each of which is a row of factors on the columns and then
// a strain along z to add. As in src/fem/stress.rs, a strain is its normal parts and its shears in xy, yz and zx.

//#include lattice
//#read x 2 job.lines
//#include element
@group(0) @binding(3) var<storage, read> factors: array<f32>;
// The peak, and the number of its case.
@group(0) @binding(4) var<storage, read_write> peaks: array<f32>;
// Its slope by the strain.
@group(0) @binding(5) var<storage, read_write> slopes: array<f32>;

const MOST_COLUMNS = 8u;

// Each invocation's strains in every column. A local array would go to scratch memory.
var<workgroup> strains: array<f32, MOST_COLUMNS * 6u * GROUP>;

fn keep(at: u32, part: vec3f) {
    strains[at] = part.x;
    strains[at + GROUP] = part.y;
    strains[at + 2u * GROUP] = part.z;
}

fn kept(at: u32) -> vec3f {
    return vec3f(strains[at], strains[at + GROUP], strains[at + 2u * GROUP]);
}

fn store_slope(place: u32, line: u32, part: vec3f) {
    let at = index(6u, line, place) - origin(5u);
    slopes[at] = part.x;
    slopes[at + TILE] = part.y;
    slopes[at + 2u * TILE] = part.z;
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, 1u);
    if !work.valid {
        return;
    }
    let low = face_places(work.node);
    let high = face_places(work.node + vec3i(1, 0, 0));
    for (var column = 0u; column < opaque(job.columns, count); column++) {
        let u = to_modes(read_face(low, column), read_face(high, column));
        let along = mat3x3f(job.strain.x * u.x, job.strain.y * u.y, job.strain.z * u.z);
        keep(column * 6u * GROUP + thread, vec3f(along[0].x, along[1].y, along[2].z - job.strain.w * (along[0].x + along[1].y)));
        keep((column * 6u + 3u) * GROUP + thread, vec3f(along[0].y + along[1].x, along[1].z + along[2].y, along[2].x + along[0].z));
    }
    var best = -1.0;
    var best_case = 0u;
    var best_normal = vec3f(0.0);
    var best_shear = vec3f(0.0);
    for (var number = 0u; number < opaque(job.mode, count); number++) {
        let row = number * (job.columns + 1u);
        var normal = vec3f(0.0, 0.0, factors[row + job.columns]);
        var shear = vec3f(0.0);
        for (var column = 0u; column < opaque(job.columns, count); column++) {
            let factor = factors[row + column];
            normal += factor * kept(column * 6u * GROUP + thread);
            shear += factor * kept((column * 6u + 3u) * GROUP + thread);
        }
        let differences = normal - normal.yzx;
        let square = 0.5 * dot(differences, differences) + 0.75 * dot(shear, shear);
        if square > best {
            best = square;
            best_case = number;
            best_normal = differences - differences.zxy;
            best_shear = shear;
        }
    }
    let size = sqrt(max(best, 0.0));
    let inverse = reciprocal(vec3f(size));
    peaks[index(2u, 0u, work.place) - origin(4u)] = size;
    peaks[index(2u, 1u, work.place) - origin(4u)] = f32(best_case);
    store_slope(work.place, 0u, 0.5 * inverse * best_normal);
    store_slope(work.place, 3u, 0.75 * inverse * best_shear);
}
