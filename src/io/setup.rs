//! A picture of a problem before it is optimised: domain, zones, supports and loads.

use super::picture::image::Colour;
use super::picture::scene::{Part, draw};
use crate::geometry::contour::contour;
use crate::geometry::design::DesignSpace;
use crate::geometry::grid::{Grid, Zone, indices, unflatten};
use crate::geometry::mesh::Mesh;
use crate::linalg::vector::{Point, add, bounds, norm, scale, sub, unit};
use crate::loads::matrix::Loads;
use std::collections::{BTreeMap, HashSet};

pub const LEGEND: &str = "pale blue: design space; dark: solid; orange: void; green: supports; red: loads";
const SPACE: Colour = [196, 214, 236];
const SOLID: Colour = [72, 88, 110];
const VOID: Colour = [232, 150, 40];
const OUTLINE: Colour = [120, 132, 146];
const SUPPORT: Colour = [46, 160, 90];
const LOAD: Colour = [222, 60, 48];

impl DesignSpace<'_> {
    fn node(&self, node: usize) -> Point {
        match self {
            Self::Grid(grid, _) => grid.node_point(unflatten(grid.nodes(), node)),
            Self::Bars(bars) => bars.nodes[node],
        }
    }
}

/// The cells that `wanted` picks: a surface in 3D, and flat runs of cells in 2D.
fn cells(grid: &Grid, zones: &[Zone], wanted: impl Fn(Zone) -> bool) -> Mesh {
    if grid.dim == 3 {
        return contour(
            grid,
            &zones.iter().map(|&zone| f64::from(wanted(zone))).collect::<Vec<_>>(),
            0.5,
        );
    }
    let mut mesh = Mesh::default();
    for (i, column) in zones.chunks(grid.cells[1]).enumerate() {
        let mut j = 0;
        for run in column.chunk_by(|&a, &b| wanted(a) == wanted(b)) {
            if wanted(run[0]) {
                let [a, b, c, d] = [[i, j], [i + 1, j], [i + 1, j + run.len()], [i, j + run.len()]]
                    .map(|[i, j]| mesh.push_vertex(grid.node_point([i, j, 0])));
                mesh.triangles.extend([[a, b, c], [a, c, d]]);
            }
            j += run.len();
        }
    }
    mesh
}

/// Arrows for cases spread over the list. They show direction only, and forces that fall close together are merged.
fn arrows(space: &DesignSpace, loads: &Loads, corner: Point, size: f64) -> Mesh {
    const MOST: usize = 400;
    let (mut mesh, mut drawn, dim) = (Mesh::default(), HashSet::new(), loads.dim);
    for case in loads.forces().step_by(loads.count().div_ceil(20 * MOST)) {
        // Each group's force, and the sums that give its centre.
        let mut groups: BTreeMap<[i32; 3], (Point, Point, f64)> = BTreeMap::new();
        let extent = bounds(case.iter().map(|entry| space.node(entry.0 / dim)));
        let grain = if norm(sub(extent[1], extent[0])) < 0.2 * size {
            f64::INFINITY
        } else {
            0.07 * size
        };
        for (dof, force) in case {
            let point = space.node(dof / dim);
            let group = groups
                .entry(sub(point, extent[0]).map(|v| (v / grain) as i32))
                .or_default();
            group.0[dof % dim] += force;
            (group.1, group.2) = (add(group.1, scale(point, force.abs())), group.2 + force.abs());
        }
        for (force, moment, total) in groups.into_values().filter(|group| norm(group.0) > 0.0) {
            let at = scale(moment, 1.0 / total);
            let along = scale(unit(force), 0.06 * size);
            if drawn.len() < MOST
                && drawn.insert((
                    sub(at, corner).map(|v| (v / (0.035 * size)).round() as i32),
                    unit(force).map(|v| (3.0 * v).round() as i32),
                ))
            {
                // Where it can, an arrow stands outside the part: it pushes with its tip, or pulls with its tail.
                let [behind, ahead] = [-0.5, 0.5].map(|share| covered(space, add(at, scale(along, share))));
                let tail = if behind && !ahead { at } else { sub(at, along) };
                mesh.revolve(
                    tail,
                    add(tail, along),
                    &[
                        [0.0, 0.0012 * size],
                        [0.7, 0.0012 * size],
                        [0.7, 0.0045 * size],
                        [0.99, 0.0002 * size],
                    ],
                    10,
                );
            }
        }
    }
    mesh
}

/// Whether a point lies in a cell that is not void.
fn covered(space: &DesignSpace, point: Point) -> bool {
    let DesignSpace::Grid(grid, zones) = space else {
        return false;
    };
    let cell: [f64; 3] = std::array::from_fn(|a| {
        if a < grid.dim {
            (point[a] - grid.origin[a]) / grid.spacing[a]
        } else {
            0.0
        }
    });
    (0..3).all(|a| (0.0..grid.cells[a] as f64).contains(&cell[a]))
        && zones[crate::geometry::grid::flatten(grid.cells, cell.map(|at| at as usize))] != Zone::Void
}

pub fn write(to: &mut dyn std::io::Write, space: &DesignSpace, fixed: &[u8], loads: &Loads) -> std::io::Result<()> {
    let [low, high] = match space {
        DesignSpace::Grid(grid, _) => [[0; 3], grid.cells].map(|node| grid.node_point(node)),
        DesignSpace::Bars(bars) => bounds(bars.nodes.iter().copied()),
    };
    let dim = loads.dim;
    let size = norm(sub(high, low));
    let [mut design, mut solid, mut void, mut outline, mut supports] = std::array::from_fn(|_| Mesh::default());
    match *space {
        DesignSpace::Grid(grid, zones) => {
            design = cells(grid, zones, |zone| zone != Zone::Void);
            solid = cells(grid, zones, |zone| zone == Zone::Solid);
            void = cells(grid, zones, |zone| zone == Zone::Void);
            let corner = |n: usize| std::array::from_fn(|a| if n >> a & 1 == 1 { high[a] } else { low[a] });
            indices([1 << dim, dim, 1])
                .filter(|at| at[0] >> at[1] & 1 == 0)
                .for_each(|[n, a, _]| outline.rod(corner(n), corner(n | 1 << a), 5e-4 * size));
        }
        DesignSpace::Bars(bars) => {
            // The shortest candidates show the lattice and its holes; all would make a blot.
            let mut order: Vec<(f64, &[usize; 2])> = bars.lengths().into_iter().zip(&bars.ends).collect();
            order.sort_by(|a, b| a.0.total_cmp(&b.0));
            order
                .iter()
                .take((4 * bars.nodes.len()).clamp(100, 20_000))
                .for_each(|(_, ends)| outline.rod(bars.nodes[ends[0]], bars.nodes[ends[1]], 6e-4 * size));
        }
    }
    let mut marked = HashSet::new();
    let held = (0..fixed.len())
        .filter(|&node| fixed[node] != 0)
        .map(|node| space.node(node));
    held.filter(|&point| marked.insert(sub(point, low).map(|v| (v / (0.016 * size)).round() as i32)))
        .for_each(|point| supports.ball(point, 0.0055 * size));
    let arrows = arrows(space, loads, low, size);
    let (design_cover, void_cover) = if dim == 3 { (0.5, 0.08) } else { (1.0, 0.2) };
    let layers = [
        (&design, SPACE, design_cover),
        (&void, VOID, void_cover),
        (&solid, SOLID, 1.0),
        (&outline, OUTLINE, 1.0),
        (&supports, SUPPORT, 1.0),
        (&arrows, LOAD, 1.0),
    ];
    let parts = layers.map(|(mesh, colour, cover)| Part {
        mesh,
        colour,
        cover,
        shadow: false,
    });
    let (image, axes) = draw(&parts, dim);
    image.with_axes(axes, dim).write_png(to)
}
