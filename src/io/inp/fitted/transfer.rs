//! Carries supports and forces from the nodes of the grid to those of a fitted mesh.
//!
//! On the grid, the surface of the domain is a staircase. So a point of that surface goes by the nodes of the staircase
//! around it, and any other point by all the nodes around it.

use super::mesh::{FittedMesh, shape_functions};
use crate::fem::mounting::{Mounting, NodalSupport};
use crate::geometry::design::ZoneShapes;
use crate::geometry::grid::{Grid, Zone, boxed, corner_of, flatten, indices, unflatten};
use crate::linalg::sparse::Entry;
use crate::linalg::vector::{Point, add, cross, norm, scale, sub, unit};
use crate::loads::coupling::Coupling;
use std::collections::{BTreeMap, HashMap};

/// A face lies on the domain's surface if that is within this share of a cell.
const ON_SURFACE: f64 = 0.15;
/// A node of the grid with a smaller share in a point has none. An STL's coordinates are no more exact.
const LEAST_SHARE: f64 = 2e-3;
/// A face is integrated in so many steps along each side.
const STEPS: usize = 4;
/// A force that misses the part is moved by at most so many cells.
const REACH: usize = 16;

#[derive(Clone, Copy)]
pub struct OnGrid<'a> {
    pub grid: &'a Grid,
    pub zones: &'a [Zone],
    pub shapes: &'a ZoneShapes,
    /// The nodes that any case holds, ascending.
    pub held: &'a [usize],
}

impl OnGrid<'_> {
    fn home(&self, point: Point) -> [usize; 3] {
        let at = self.grid.in_cells(point);
        std::array::from_fn(|a| (at[a] as usize).min(self.grid.cells[a] - 1))
    }

    /// The nodes of the material that a point lies between, with shares that sum to 1.
    fn around(&self, point: Point, on_surface: bool) -> Vec<Entry> {
        let (grid, home) = (self.grid, self.home(point));
        let past = sub(grid.in_cells(point), home.map(|i| i as f64));
        let share = |corner: usize, a: usize| if corner >> a & 1 == 1 { past[a] } else { 1.0 - past[a] };
        let counts = |corner: &usize| {
            let cells = grid.cells_around(corner_of(home, *corner));
            let material = cells.filter(|&cell| self.zones[cell] != Zone::Void).count();
            material > 0
                && !(on_surface && material == 1 << grid.dim)
                && (0..3).all(|a| share(*corner, a) > LEAST_SHARE)
        };
        let entry = |corner: usize| {
            (
                flatten(grid.nodes(), corner_of(home, corner)),
                (0..3).map(|a| share(corner, a)).product(),
            )
        };
        let entries: Vec<Entry> = (0..1 << grid.dim).filter(counts).map(entry).collect();
        let sum: f64 = entries.iter().map(|entry| entry.1).sum();
        entries.into_iter().map(|(node, share)| (node, share / sum)).collect()
    }

    fn node(&self, node: usize) -> Point {
        self.grid.node_point(unflatten(self.grid.nodes(), node))
    }
}

pub struct Transfer<'a> {
    from: OnGrid<'a>,
    mesh: &'a FittedMesh,
    /// The faces that lie on the surface of the domain.
    bounding: Vec<&'a [usize]>,
    /// The mesh's nodes in each cell.
    in_cell: HashMap<[usize; 3], Vec<usize>>,
}

/// A face's normal times its area, as if it were flat.
fn area(mesh: &FittedMesh, face: &[usize]) -> Point {
    let side = |corner: usize| sub(mesh.nodes[face[corner]], mesh.nodes[face[0]]);
    cross(
        side(1),
        if mesh.dim == 3 {
            scale(side(2), 0.5)
        } else {
            [0.0, 0.0, 1.0]
        },
    )
}

/// The shares of the corners at the middles of equal parts of a face.
fn samples(dim: usize) -> Vec<Vec<f64>> {
    let steps = STEPS as f64;
    if dim == 2 {
        let middles = (0..STEPS * STEPS).map(|n| (n as f64 + 0.5) / (steps * steps));
        return middles.map(|share| vec![1.0 - share, share]).collect();
    }
    let middle = |[i, j, turned]: [usize; 3]| {
        let [u, v] = [i, j].map(|n| (n as f64 + (1 + turned) as f64 / 3.0) / steps);
        (u + v < 1.0).then(|| vec![1.0 - u - v, u, v])
    };
    indices([STEPS, STEPS, 2]).filter_map(middle).collect()
}

impl<'a> Transfer<'a> {
    pub fn new(from: OnGrid<'a>, mesh: &'a FittedMesh) -> Self {
        let is_bounding = |face: &&[usize]| {
            let middle = mesh.point(face, &vec![(mesh.dim as f64).recip(); mesh.dim]);
            let step = scale(unit(area(mesh, face)), ON_SURFACE * from.grid.smallest_spacing());
            let is_outside = |point: Point| from.grid.cell_at(point).is_none() || !from.shapes.allows(point);
            is_outside(add(middle, step)) || is_outside(sub(middle, step))
        };
        let mut in_cell = HashMap::<_, Vec<_>>::new();
        let used: std::collections::BTreeSet<usize> = mesh.elements.iter().flatten().copied().collect();
        used.into_iter()
            .for_each(|node| in_cell.entry(from.home(mesh.nodes[node])).or_default().push(node));
        let bounding = mesh.faces.iter().map(Vec::as_slice).filter(is_bounding).collect();
        Self {
            from,
            mesh,
            bounding,
            in_cell,
        }
    }

    /// The mesh's nodes within so many cells of a node of the grid, along each axis.
    fn near(&self, node: usize, cells: usize) -> impl Iterator<Item = usize> {
        let at = unflatten(self.from.grid.nodes(), node);
        let around = boxed(at.map(|i| i.saturating_sub(cells)..i + cells));
        around.filter_map(|cell| self.in_cell.get(&cell)).flatten().copied()
    }

    fn nearest(&self, node: usize, cells: usize) -> Option<usize> {
        let distance = |other: &usize| norm(sub(self.mesh.nodes[*other], self.from.node(node)));
        self.near(node, cells)
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// A bit for each held axis of each of the mesh's nodes, from those of the grid's.
    pub fn fixed(&self, on_grid: &[u8]) -> Vec<u8> {
        let (from, nodes) = (&self.from, &self.mesh.nodes);
        let held = |node: usize, on_surface: bool| {
            let around = from.around(nodes[node], on_surface).into_iter();
            around.map(|entry| on_grid[entry.0]).reduce(|a, b| a & b).unwrap_or(0)
        };
        let mut fixed: Vec<u8> = (0..nodes.len()).map(|node| held(node, false)).collect();
        self.bounding
            .iter()
            .copied()
            .flatten()
            .for_each(|&node| fixed[node] |= held(node, true));
        // A support on a point or a line may pass between the mesh's nodes.
        let on_faces = fixed.clone();
        for (node, &axes) in on_grid.iter().enumerate().filter(|node| *node.1 != 0) {
            let missing = self
                .near(node, 3)
                .fold(axes, |missing, other| missing & !on_faces[other]);
            self.nearest(node, 2)
                .into_iter()
                .for_each(|nearest| fixed[nearest] |= missing);
        }
        fixed
    }

    /// For each loaded node of the grid, the shares of its force that the faces under it give to their nodes.
    fn on_faces(&self, loaded: &BTreeMap<usize, Point>) -> HashMap<usize, Vec<Entry>> {
        let (mut shares, samples) = (HashMap::<usize, Vec<Entry>>::new(), samples(self.mesh.dim));
        let is_loaded = |entry: &Entry| loaded.contains_key(&entry.0);
        let touches = |&node: &usize| self.from.around(self.mesh.nodes[node], true).iter().any(is_loaded);
        for face in self.bounding.iter().filter(|face| face.iter().any(touches)) {
            let size = norm(area(self.mesh, face));
            for sample in &samples {
                let around = self.from.around(self.mesh.point(face, sample), true);
                // The forces on held nodes were left out.
                if around
                    .iter()
                    .all(|entry| is_loaded(entry) || self.from.held.binary_search(&entry.0).is_ok())
                {
                    for (node, share) in around {
                        let own = face.iter().zip(shape_functions(sample));
                        shares
                            .entry(node)
                            .or_default()
                            .extend(own.map(|(&to, value)| (to, size * share * value)));
                    }
                }
            }
        }
        shares
    }

    /// Those for a node under a point, a line or a volume of load.
    fn within(&self, node: usize) -> Vec<Entry> {
        let share = |other: usize| {
            let around = self.from.around(self.mesh.nodes[other], false);
            Some((other, around.into_iter().find(|entry| entry.0 == node)?.1))
        };
        self.near(node, 1).filter_map(share).collect()
    }

    /// Forces by the unknowns of the mesh, with the same resultant and moment as those by the unknowns of the grid,
    /// and whether any missed the part. None if one is far from it.
    pub fn forces(&self, forces: &[Entry]) -> Option<(Vec<Entry>, bool)> {
        self.spread(forces, true)
    }

    /// The same for the stiffness of springs, or for masses. They stay positive, and those that miss the part are lost.
    pub fn amounts(&self, amounts: &[Entry]) -> Vec<Entry> {
        let (dim, mut own) = (self.mesh.dim, amounts.to_vec());
        own.retain(|entry| self.nearest(entry.0 / dim, 1).is_some());
        let spread = self.spread(&own, false).unwrap_or_default().0;
        let sum = |all: &[Entry], axis: usize| {
            all.iter()
                .filter(|own| own.0 % dim == axis)
                .map(|own| own.1.max(0.0))
                .sum::<f64>()
        };
        let factors = [0, 1, 2].map(|axis| sum(&own, axis) / sum(&spread, axis));
        spread
            .into_iter()
            .filter(|own| own.1 > 0.0)
            .map(|(dof, amount)| (dof, amount * factors[dof % dim]))
            .collect()
    }

    /// The mesh's nodes in the region of some of the grid's.
    fn region(&self, nodes: &[usize]) -> Vec<usize> {
        let mut marked = vec![0; self.from.grid.node_count()];
        nodes.iter().for_each(|&node| marked[node] = 1);
        (0..)
            .zip(self.fixed(&marked))
            .filter(|own| own.1 != 0)
            .map(|own| own.0)
            .collect()
    }

    pub fn mounting(&self, given: &Mounting) -> Mounting {
        let mut moved = given.with_nodes(&|nodes| self.region(nodes), &|springs| self.amounts(springs));
        // A face may be held between two supports, of which neither has all its nodes.
        let mut bits = vec![0; self.from.grid.node_count()];
        for support in given.supports.iter().filter(|own| own.about.is_none()) {
            support.nodes.iter().for_each(|&node| bits[node] |= support.freedoms);
        }
        let fixed = self.fixed(&bits);
        moved
            .supports
            .iter_mut()
            .filter(|own| own.about.is_none())
            .for_each(|own| own.nodes.clear());
        for freedoms in (0..self.mesh.dim)
            .map(|axis| 1 << axis)
            .filter(|_| !given.supports.is_empty())
        {
            let nodes = (0..fixed.len()).filter(|&node| fixed[node] & freedoms != 0).collect();
            moved.supports.push(NodalSupport {
                place: given.place.clone(),
                nodes,
                freedoms,
                about: None,
                along: 0,
                springs: Vec::new(),
            });
        }
        // A part may not reach a region that is moved.
        moved
            .imposed
            .iter_mut()
            .for_each(|all| all.retain(|own| !own.nodes.is_empty()));
        moved
    }

    fn spread(&self, forces: &[Entry], keeps_moment: bool) -> Option<(Vec<Entry>, bool)> {
        let (dim, mut loaded) = (self.mesh.dim, BTreeMap::<usize, Point>::new());
        forces
            .iter()
            .for_each(|&(dof, force)| loaded.entry(dof / dim).or_default()[dof % dim] += force);
        let (mut on_faces, mut nodal, mut has_moved) = (self.on_faces(&loaded), BTreeMap::<usize, Point>::new(), false);
        for (&node, &force) in &loaded {
            let mut shares = on_faces.remove(&node).unwrap_or_else(|| self.within(node));
            if shares.is_empty() {
                has_moved |= self.nearest(node, 2).is_none();
                shares.push(((1..=REACH).find_map(|cells| self.nearest(node, cells))?, 1.0));
            }
            let sum: f64 = shares.iter().map(|entry| entry.1).sum();
            for (to, share) in shares {
                let own = nodal.entry(to).or_default();
                *own = add(*own, scale(force, share / sum));
            }
        }
        if keeps_moment {
            self.restore_moment(&loaded, &mut nodal);
        }
        let by_axis = |(node, force): (usize, Point)| (0..dim).map(move |axis| (node * dim + axis, force[axis]));
        Some((nodal.into_iter().flat_map(by_axis).collect(), has_moved))
    }

    /// The surface lies up to half a cell from the nodes of the grid, so the forces have moved a little.
    fn restore_moment(&self, loaded: &BTreeMap<usize, Point>, nodal: &mut BTreeMap<usize, Point>) {
        let total: f64 = nodal.values().map(|&force| norm(force)).sum();
        let shares: Vec<Entry> = nodal
            .iter()
            .map(|(&node, &force)| (node, norm(force) / total))
            .collect();
        if total == 0.0 {
            return;
        }
        let coupling = Coupling::new(&shares, |node| self.mesh.nodes[node], [false; 3], self.mesh.dim);
        let before = loaded
            .iter()
            .map(|(&node, &force)| cross(sub(self.from.node(node), coupling.centroid), force));
        let after = coupling
            .arms
            .iter()
            .zip(nodal.values())
            .map(|(&arm, &force)| cross(force, arm));
        let lost = before.chain(after).fold([0.0; 3], add);
        if let Some(rotation) = coupling.rotation(&shares, lost, total * self.from.grid.smallest_spacing()) {
            for ((force, &arm), &(_, share)) in nodal.values_mut().zip(&coupling.arms).zip(&shares) {
                *force = add(*force, scale(cross(rotation, arm), share));
            }
        }
    }
}
