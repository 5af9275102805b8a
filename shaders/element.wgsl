// The element in sum-and-difference form, for the displacements in the binding `x`.

// The corners of a cell on one x-plane. In 2D the far side along z repeats the near one, so every z mode is zero.
struct Face {
    near: vec3f,
    y: vec3f,
    z: vec3f,
    yz: vec3f,
}

// A mode takes differences along the axes in its name and sums along the others.
struct Modes {
    x: vec3f,
    y: vec3f,
    xy: vec3f,
    z: vec3f,
    xz: vec3f,
    yz: vec3f,
    xyz: vec3f,
}

// The places of the corners of the cell at `node`, in the order of a face.
fn face_places(node: vec3i) -> vec4u {
    let near = vec2u(place_of(job.own, node), place_of(job.own, node + vec3i(0, 1, 0)));
    if DIM == 2u {
        return vec4u(near, near);
    }
    return vec4u(near, place_of(job.own, node + vec3i(0, 0, 1)), place_of(job.own, node + vec3i(0, 1, 1)));
}

fn read_face(at: vec4u, column: u32) -> Face {
    return Face(read_x(at.x, column), read_x(at.y, column), read_x(at.z, column), read_x(at.w, column));
}

// Differences come before any sum, so that a large rigid motion costs no accuracy.
fn to_modes(low: Face, high: Face) -> Modes {
    let x0 = high.near - low.near;
    let x1 = high.y - low.y;
    let y0 = low.y - low.near;
    if DIM == 2u {
        return Modes(x0 + x1, 2.0 * y0 + (x1 - x0), x1 - x0, vec3f(), vec3f(), vec3f(), vec3f());
    }
    let x2 = high.z - low.z;
    let x3 = high.yz - low.yz;
    let z0 = low.z - low.near;
    let z1 = low.yz - low.y;
    let xy = (x1 - x0) + (x3 - x2);
    let xz = (x2 + x3) - (x0 + x1);
    let xyz = (x3 - x2) - (x1 - x0);
    return Modes((x0 + x1) + (x2 + x3), 2.0 * (2.0 * y0 + (z1 - z0)) + xy, xy, 2.0 * (z0 + z1) + xz, xz, 2.0 * (z1 - z0) + xyz, xyz);
}

// The modal forces at unit modulus. Only the 45 entries that symmetry leaves are multiplied.
fn to_forces(u: Modes) -> Modes {
    let stretch = job.modal[0] * vec3f(u.x.x, u.y.y, u.z.z);
    let twist = job.modal[7] * vec3f(u.yz.x, u.xz.y, u.xy.z);
    let bend_x = job.modal[1][1].yz * u.xy.y + job.modal[1][2].yz * u.xz.z;
    let bend_y = job.modal[2][0].xz * u.xy.x + job.modal[2][2].xz * u.yz.z;
    let bend_z = job.modal[4][0].xy * u.xz.x + job.modal[4][1].xy * u.yz.y;
    let shear_xy = job.modal[3][0].xy * u.y.x + job.modal[3][1].xy * u.x.y;
    let shear_xz = job.modal[5][0].xz * u.z.x + job.modal[5][2].xz * u.x.z;
    let shear_yz = job.modal[6][1].yz * u.z.y + job.modal[6][2].yz * u.y.z;
    return Modes(
        vec3f(stretch.x, shear_xy.y, shear_xz.y),
        vec3f(shear_xy.x, stretch.y, shear_yz.y),
        vec3f(bend_y.x, bend_x.x, twist.z),
        vec3f(shear_xz.x, shear_yz.x, stretch.z),
        vec3f(bend_z.x, twist.y, bend_x.y),
        vec3f(twist.x, bend_z.y, bend_y.y),
        vec3f(job.modal[6][0].x, job.modal[5][1].y, job.modal[3][2].z) * u.xyz,
    );
}
