// The second matrix of an eigenproblem times some vectors of the bank, element by element: with `job.mode` 0 the mass,
// and with 1 minus the geometric stiffness under the bank's last vector. src/fem/geometric.rs has both elements.

//#include lattice
//#write x 2 job.bank_lines
//#include element
//#include reduce
//#include march
// Each cell's weight, and then its free expansion or the point mass at its node.
@group(0) @binding(3) var<storage, read> cells: array<f32>;
// The softening between two modes. The entry of the translation has the stretch under a unit expansion.
@group(0) @binding(4) var<storage, read> softening: array<vec3f, 64>;
// The vectors to read, and then those to write.
@group(0) @binding(5) var<storage, read> list: array<u32>;

fn of_cell(place: u32, line: u32) -> f32 {
    return cells[index(2u, line, place) - origin(3u)];
}

// The force on mode `m`. For each of the seven modes, a vector has the amplitudes that stress that entry.
fn softening_row(m: u32, p: Modes, x: vec3f, y: vec3f, xy: vec3f, z: vec3f, xz: vec3f, yz: vec3f, xyz: vec3f) -> vec3f {
    let at = 8u * m;
    var force = dot(softening[at + 1u], x) * p.x + dot(softening[at + 2u], y) * p.y + dot(softening[at + 3u], xy) * p.xy;
    if DIM == 3u {
        force += dot(softening[at + 4u], z) * p.z + dot(softening[at + 5u], xz) * p.xz;
        force += dot(softening[at + 6u], yz) * p.yz + dot(softening[at + 7u], xyz) * p.xyz;
    }
    return force;
}

fn softening_forces(p: Modes, u: Modes, expansion: f32) -> Modes {
    // The amplitudes of each class of symmetry.
    let c0 = vec3f(u.x.x, u.y.y, u.z.z) - expansion * softening[0];
    let c1 = vec3f(0.0, u.xy.y, u.xz.z);
    let c2 = vec3f(u.xy.x, 0.0, u.yz.z);
    let c3 = vec3f(u.y.x, u.x.y, u.xyz.z);
    let c4 = vec3f(u.xz.x, u.yz.y, 0.0);
    let c5 = vec3f(u.z.x, u.xyz.y, u.x.z);
    let c6 = vec3f(u.xyz.x, u.z.y, u.y.z);
    let c7 = vec3f(u.yz.x, u.xz.y, u.xy.z);
    var forces = Modes();
    forces.x = softening_row(1u, p, c0, c3, c2, c5, c4, c7, c6);
    forces.y = softening_row(2u, p, c3, c0, c1, c6, c7, c4, c5);
    forces.xy = softening_row(3u, p, c2, c1, c0, c7, c6, c5, c4);
    if DIM == 3u {
        forces.z = softening_row(4u, p, c5, c6, c7, c0, c1, c2, c3);
        forces.xz = softening_row(5u, p, c4, c7, c6, c1, c0, c3, c2);
        forces.yz = softening_row(6u, p, c7, c4, c5, c2, c3, c0, c1);
        forces.xyz = softening_row(7u, p, c6, c5, c4, c3, c2, c1, c0);
    }
    return forces;
}

const MEAN_MASS = 1.0 / f32(1u << (2u * DIM));

fn inertial_forces(p: Modes) -> Modes {
    let mass = MEAN_MASS / vec3f(3.0, 9.0, 27.0);
    return Modes(mass.x * p.x, mass.x * p.y, mass.y * p.xy, mass.x * p.z, mass.y * p.xz, mass.y * p.yz, mass.z * p.xyz);
}

fn sum_of(face: Face) -> vec3f {
    return face.near + face.y + f32(DIM - 2u) * (face.z + face.yz);
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let group = group_index(id, count);
    if group >= job.groups {
        return;
    }
    let source = list[group % job.columns];
    let stressing = job.bank_lines / DIM - 1u;
    let is_mass = opaque(job.mode, count) == 0u;
    let planes = planes_of(group);
    let line = line_of(group, thread);
    var low_places = face_places(vec3i(planes.x - 1, line.across));
    var carried = Face();
    for (var layer = planes.x - 1; layer < planes.y; layer++) {
        let high_places = face_places(vec3i(layer + 1, line.across));
        let low = read_face(low_places, source);
        let high = read_face(high_places, source);
        let weight = select(0.0, of_cell(low_places.x, 0u), line.inside);
        let extra = of_cell(low_places.x, 1u);
        var g = to_modes(low, high);
        var mean = vec3f(0.0);
        var at_node = vec3f(0.0);
        if is_mass {
            g = inertial_forces(g);
            mean = weight * MEAN_MASS * (sum_of(low) + sum_of(high));
            at_node = extra * low.near;
        } else {
            g = softening_forces(g, to_modes(read_face(low_places, stressing), read_face(high_places, stressing)), extra);
        }
        carried.near += mean;
        let own = pass_on(thread, lower_face(carried, weight, g));
        carried = upper_face(weight, g);
        carried.near += mean;
        workgroupBarrier();
        if layer >= planes.x && owns(line, low_places.x) {
            write_x(low_places.x, list[job.columns + group % job.columns], gathered(thread, own) + at_node);
        }
        workgroupBarrier();
        low_places = high_places;
    }
}
