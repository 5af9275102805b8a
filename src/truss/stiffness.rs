//! The stiffness equations of some bars of a truss. Nodes that those bars do not reach are left out.

use crate::error::{Error, Result};
use crate::fem::factor::Factor;
use crate::geometry::bars::Bars;
use crate::geometry::chains::{Chain, chains};
use crate::linalg::columns::Columns;
use crate::linalg::random::generator;
use crate::linalg::sparse::Entry;
use crate::linalg::vector::{Point, norm, scale, sub};
use crate::loads::body::{DesignLoads, Folded, GroupLoads, Material, MaterialSlopes};
use crate::loads::matrix::{FactorRow, Loads};
use crate::parallel::chunks::CHUNK;
use crate::parallel::simd::{axpy, dot, largest};
use faer::Mat;
use rand::RngExt;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// Shares of a node's own stiffness that are added to its diagonal. Bars in line and loose groups of bars make the matrix
/// singular; the least shift that gives a factor is used, and the test of equilibrium shows that it carries no load.
const DIAGONAL_SHIFTS: [f64; 4] = [1e-13, 1e-11, 1e-9, 1e-6];
/// Columns solved at once.
const BLOCK: usize = 16;

#[derive(Clone, Copy)]
pub struct TrussSystem<'a> {
    pub bars: &'a Bars,
    /// The nodes before any twist, where the lattice shows.
    pub layout: &'a [Point],
    pub loads: &'a Arc<Loads>,
    pub young: f64,
    /// Without a density it is 1, on which only a free body's mean motion depends.
    pub density: f64,
    pub expansion: f64,
    /// For each node, whether a member ends there even if it runs straight on.
    pub joints: &'a [bool],
}

pub struct Element {
    pub ends: [usize; 2],
    pub direction: Point,
    /// E / L
    pub stiffness: f64,
    pub length: f64,
}

impl Element {
    pub fn new(ends: [usize; 2], along: Point, young: f64) -> Self {
        Self {
            ends,
            direction: scale(along, 1.0 / norm(along)),
            stiffness: young / norm(along),
            length: norm(along),
        }
    }
}

/// Displacements are indexed `own node * dim + axis`, and end with the temperature.
pub struct Stiffness {
    pub dim: usize,
    /// The bars and nodes that take part, by their numbers in the truss.
    pub bars: Vec<usize>,
    pub nodes: Vec<usize>,
    pub elements: Vec<Element>,
    pub areas: Vec<f64>,
    /// Of our own nodes.
    pub layout: Vec<Point>,
    joints: Vec<bool>,
    members: OnceLock<Vec<Chain>>,
    pub young: f64,
    pub loads: Arc<Loads>,
    /// Of all nodes of the truss.
    pub points: Vec<Point>,
    pub density: f64,
    pub expansion: f64,
    /// Our own unknown for each of the loads'.
    pub loaded: Vec<usize>,
    /// For each group of cases.
    pub factors: Vec<Factor>,
    pub design: Option<DesignLoads>,
}

pub struct Solution {
    pub displacement: Vec<f64>,
    pub compliance: f64,
    /// At the rows of the loads.
    pub listed: Vec<f64>,
}

impl Stiffness {
    pub fn new(system: TrussSystem, bars: Vec<usize>) -> Result<Self> {
        let Bars {
            dim,
            nodes: points,
            ends,
        } = system.bars;
        let mut own = vec![usize::MAX; points.len()];
        let (loads, rigid) = (system.loads, system.loads.supports.iter().flat_map(|own| &own.bodies));
        bars.iter()
            .flat_map(|&bar| ends[bar])
            .chain(loads.dofs.iter().map(|dof| dof / dim))
            .chain(rigid.flat_map(|body| body.nodes.iter().copied()))
            .chain(
                loads
                    .masses
                    .iter()
                    .filter(|_| loads.vibrating.is_some())
                    .map(|mass| mass.0),
            )
            .for_each(|node| own[node] = 0);
        let nodes: Vec<usize> = (0..own.len()).filter(|&node| own[node] == 0).collect();
        nodes.iter().enumerate().for_each(|(number, &node)| own[node] = number);
        let element = |&bar: &usize| {
            let along = sub(points[ends[bar][1]], points[ends[bar][0]]);
            Element::new(ends[bar].map(|node| own[node]), along, system.young)
        };
        let elements: Vec<Element> = bars.iter().map(element).collect();
        let layout: Vec<Point> = nodes.iter().map(|&node| system.layout[node]).collect();
        let factor = |supports: &Arc<_>| {
            Factor::new(
                supports,
                &nodes,
                layout.clone(),
                elements.iter().map(|element| element.ends),
            )
        };
        Ok(Self {
            dim: *dim,
            areas: vec![1.0; bars.len()],
            factors: loads.supports.iter().map(factor).collect::<Result<_>>()?,
            loaded: loads.dofs.iter().map(|dof| own[dof / dim] * dim + dof % dim).collect(),
            loads: loads.clone(),
            points: points.clone(),
            density: system.density,
            expansion: system.expansion,
            design: None,
            joints: nodes.iter().map(|&node| system.joints[node]).collect(),
            members: OnceLock::new(),
            young: system.young,
            layout,
            bars,
            nodes,
            elements,
        })
    }

    /// The stiffness matrix of the bars that have an area, factorised.
    pub fn of_areas(system: TrussSystem, areas: &[f64]) -> Result<Self> {
        let mut stiffness = Self::new(system, (0..areas.len()).filter(|&bar| areas[bar] > 0.0).collect())?;
        stiffness.factorise(|bar| areas[bar])?;
        Ok(stiffness)
    }

    /// Chains of our own bars and nodes.
    pub fn members(&self) -> &[Chain] {
        self.members.get_or_init(|| {
            let ends: Vec<_> = self.elements.iter().map(|own| own.ends).collect();
            chains(
                &ends,
                &self.nodes.iter().map(|&node| self.points[node]).collect::<Vec<_>>(),
                |node| self.joints[node],
            )
        })
    }

    pub fn volume(&self) -> f64 {
        self.elements
            .iter()
            .zip(&self.areas)
            .map(|(own, area)| own.length * area)
            .sum()
    }

    pub fn length_of(&self, member: &Chain) -> f64 {
        member.bars.iter().map(|&own| self.elements[own].length).sum()
    }

    /// The members stay as they are. The matrix must then be factorised anew.
    pub fn move_nodes(&mut self, points: Vec<Point>) {
        self.members();
        for element in &mut self.elements {
            let [from, to] = element.ends.map(|own| points[self.nodes[own]]);
            *element = Element::new(element.ends, sub(to, from), self.young);
        }
        self.points = points;
    }

    /// Calls `each` with every bar, and the own nodes that carry its mass with their shares. A member carries its mass
    /// to its ends, as a beam does.
    pub fn lump(&self, mut each: impl FnMut(usize, [Entry; 2])) {
        for member in self.members() {
            let ([first, last], length, mut start) = (member.ends(), self.length_of(member), 0.0);
            for &own in &member.bars {
                let lever = (start + 0.5 * self.elements[own].length) / length;
                each(own, [(first, 1.0 - lever), (last, lever)]);
                start += self.elements[own].length;
            }
        }
    }

    /// A displacement at all nodes of the truss, as candidates are priced by it.
    pub fn field(&self, u: &[f64]) -> Vec<f64> {
        let mut field = vec![0.0; self.dim * self.points.len()];
        for (dof, &value) in u[..self.nodes.len() * self.dim].iter().enumerate() {
            field[dof % self.dim * self.points.len() + self.nodes[dof / self.dim]] = value;
        }
        field
    }

    /// What a displacement has at one of our own nodes.
    #[inline(always)]
    pub fn at(&self, u: &[f64], node: usize) -> Point {
        std::array::from_fn(|axis| {
            if axis < self.dim {
                u[node * self.dim + axis]
            } else {
                0.0
            }
        })
    }

    /// By how much the second of two own nodes moves against the first.
    #[inline(always)]
    pub fn relative(&self, u: &[f64], [from, to]: [usize; 2]) -> Point {
        sub(self.at(u, to), self.at(u, from))
    }

    pub fn bytes(&self) -> u64 {
        self.factors.iter().map(|factor| factor.cholesky.bytes()).sum()
    }

    pub fn factorise(&mut self, area: impl Fn(usize) -> f64) -> Result<()> {
        self.areas = self.bars.iter().map(|&bar| area(bar)).collect();
        let dim = self.dim;
        for factor in &mut self.factors {
            let is_sound = DIAGONAL_SHIFTS.into_iter().any(|shift| {
                factor.clear();
                for (
                    Element {
                        ends,
                        direction,
                        stiffness,
                        ..
                    },
                    area,
                ) in self.elements.iter().zip(&self.areas)
                {
                    let mut slopes = [0.0; 6];
                    (0..dim).for_each(|axis| (slopes[axis], slopes[dim + axis]) = (-direction[axis], direction[axis]));
                    factor.add(ends, |r, c| stiffness * area * slopes[r] * slopes[c]);
                }
                factor.factorise(shift)
            });
            if !is_sound {
                return Err(Error::solve(
                    "the truss's stiffness matrix could not be factorised; bring the sizes of its numbers closer together",
                ));
            }
        }
        self.design = Some(DesignLoads::new(&self.loads, self.material(), &|node| {
            self.points[node]
        }));
        Ok(())
    }

    /// At the nodes that may be loaded, if any load acts on them.
    pub fn masses(&self) -> Vec<f64> {
        let mut masses = vec![0.0; self.loads.supports[0].fixed.len() * usize::from(self.loads.has_inertia())];
        if self.loads.has_inertia() {
            self.lump(|own, ends| {
                let mass = self.density * self.areas[own] * self.elements[own].length;
                ends.into_iter()
                    .for_each(|(end, share)| masses[self.nodes[end]] += share * mass);
            });
        }
        masses
    }

    fn material(&self) -> Material {
        let (dim, mut material) = (
            self.dim,
            Material {
                masses: self.masses(),
                ..Material::default()
            },
        );
        if self.loads.row_of(FactorRow::Temperature).is_some() {
            let held = [vec![0.0; self.nodes.len() * dim], vec![1.0]].concat();
            material.thermal_forces = vec![0.0; self.points.len() * dim];
            for (own, force) in self.elastic_forces(&held).into_iter().enumerate() {
                material.thermal_forces[self.nodes[own / dim] * dim + own % dim] = -force;
            }
            material.thermal_energy = self.energies(&held).iter().sum();
        }
        material
    }

    pub fn of_group<'a>(&'a self, group: usize, columns: &'a dyn Columns, range: Range<usize>) -> GroupLoads<'a> {
        let design = self
            .design
            .as_ref()
            .expect("the matrix is factorised before it is solved");
        design.of_group(group, columns, range)
    }

    /// From what a factor has found under one of some loads, which was this `load`.
    pub fn solution(
        &self,
        (loads, column): (&GroupLoads, usize),
        load: &[f64],
        u: &[f64],
        on_imposed: Vec<f64>,
    ) -> Solution {
        let listed: Vec<f64> = self.loaded.iter().map(|&dof| u[dof]).chain(on_imposed).collect();
        let folded = loads.fold(column, dot(load, &listed), &listed);
        let mut displacement = [u, &[folded.temperature]].concat();
        if let Some((frame, motion)) = folded.drift {
            for (u, &node) in displacement.chunks_mut(self.dim).zip(&self.nodes) {
                axpy(u, -1.0, &frame.displacement(&motion, self.points[node]));
            }
        }
        Solution {
            displacement,
            compliance: folded.compliance,
            listed: folded.displacement.into_owned(),
        }
    }

    /// Stretches of some columns that are of one group, and few enough to solve at once.
    pub fn blocks(&self, columns: &dyn Columns) -> Vec<(usize, Range<usize>)> {
        let cut = |(group, run): (usize, Range<usize>)| {
            run.clone()
                .step_by(BLOCK)
                .map(move |first| (group, first..run.end.min(first + BLOCK)))
        };
        self.loads.runs(columns).into_iter().flat_map(cut).collect()
    }

    /// Under some `columns` of one group. `add` may put further forces on our own unknowns.
    pub fn solve(
        &self,
        group: usize,
        columns: &dyn Columns,
        range: Range<usize>,
        add: impl FnOnce(&mut Mat<f64>),
    ) -> Vec<Solution> {
        let own = self.of_group(group, columns, range);
        let loads: Vec<Vec<f64>> = (0..own.count()).map(|column| own.dense(column)).collect();
        let mut u = Mat::zeros(self.nodes.len() * self.dim, loads.len());
        for (column, load) in loads.iter().enumerate() {
            self.loaded
                .iter()
                .zip(load)
                .for_each(|(&dof, &force)| u[(dof, column)] = force);
        }
        add(&mut u);
        let on_imposed = self.factors[group].solve(&mut u, |column, shape| loads[column][self.loaded.len() + shape]);
        let solution = |(column, load): (usize, &Vec<f64>)| {
            self.solution(
                (&own, column),
                load,
                u.col_as_slice(column),
                on_imposed.col(column).iter().copied().collect(),
            )
        };
        loads.iter().enumerate().map(solution).collect()
    }

    /// Adds to each of our bars the slope by its area that its mass has in the work of some `partners` on solutions.
    pub fn add_mass_slopes(&self, partners: &GroupLoads, solutions: &[Solution], to: &mut [f64]) {
        if self.loads.has_inertia() {
            let mut slopes = MaterialSlopes::new(&self.loads, self.points.len());
            for (column, own) in solutions.iter().enumerate() {
                let folded = Folded {
                    compliance: 0.0,
                    displacement: (&own.listed).into(),
                    temperature: 0.0,
                    drift: None,
                };
                slopes.add(&folded, (partners, column), 1.0);
            }
            self.lump(|own, ends| {
                let slope: f64 = ends
                    .iter()
                    .map(|&(end, share)| share * slopes.masses[self.nodes[end]])
                    .sum();
                to[own] += self.density * self.elements[own].length * slope;
            });
        }
    }

    /// What the bars need at each of our own unknowns.
    pub fn elastic_forces(&self, u: &[f64]) -> Vec<f64> {
        let (dim, mut forces) = (self.dim, vec![0.0; self.nodes.len() * self.dim]);
        for (element, area) in self.elements.iter().zip(&self.areas) {
            let force = element.stiffness * area * self.elongation(element, u);
            axpy(&mut forces[element.ends[0] * dim..][..dim], -force, &element.direction);
            axpy(&mut forces[element.ends[1] * dim..][..dim], force, &element.direction);
        }
        forces
    }

    /// The elastic one.
    #[inline(always)]
    pub fn elongation(&self, element: &Element, u: &[f64]) -> f64 {
        (0..self.dim)
            .map(|axis| {
                element.direction[axis] * (u[element.ends[1] * self.dim + axis] - u[element.ends[0] * self.dim + axis])
            })
            .sum::<f64>()
            - u[u.len() - 1] * self.expansion * element.length
    }

    /// Each bar's E x strain.
    pub fn stresses(&self, u: &[f64]) -> Vec<f64> {
        self.elements
            .iter()
            .map(|element| element.stiffness * self.elongation(element, u))
            .collect()
    }

    /// Adds to a load the slope of one bar's stress by the displacements, times `weight`. The bar is numbered among ours.
    pub fn add_stress_load(&self, bar: usize, weight: f64, load: &mut [f64]) {
        let Element {
            ends,
            direction,
            stiffness,
            ..
        } = &self.elements[bar];
        for axis in 0..self.dim {
            load[ends[0] * self.dim + axis] -= weight * stiffness * direction[axis];
            load[ends[1] * self.dim + axis] += weight * stiffness * direction[axis];
        }
    }

    /// Adds to each bar its λᵀku for a unit area. Without an `adjoint`, λ is u.
    pub fn contract(&self, u: &[f64], adjoint: Option<&[f64]>, to: &mut [f64]) {
        let pairs = to.par_iter_mut().zip(&self.elements).with_min_len(CHUNK);
        pairs.for_each(|(sum, element)| {
            let elongation = self.elongation(element, u);
            let other = adjoint.map_or(elongation, |adjoint| self.elongation(element, adjoint));
            *sum += element.stiffness * (elongation * other);
        });
    }

    /// Each bar's uᵀku.
    pub fn energies(&self, u: &[f64]) -> Vec<f64> {
        let mut energies = vec![0.0; self.areas.len()];
        self.contract(u, None, &mut energies);
        energies
            .iter()
            .zip(&self.areas)
            .map(|(energy, area)| energy * area)
            .collect()
    }

    /// If the bars form a mechanism under the supports of a `group`, the node that moves most in it.
    /// Inverse iteration finds the softest motion.
    pub fn loosest_node(&mut self, group: usize) -> Result<Option<usize>> {
        let mut joined = vec![false; self.nodes.len()];
        self.elements
            .iter()
            .flat_map(|element| element.ends)
            .for_each(|node| joined[node] = true);
        if let Some(bare) = joined.iter().position(|joined| !joined) {
            return Ok(Some(self.nodes[bare]));
        }
        if self.design.is_none() {
            self.factorise(|_| 1.0)?;
        }
        let factor = &self.factors[group];
        let mut random = generator(0, 0);
        let mut u = Mat::from_fn(self.nodes.len() * self.dim, 1, |_, _| random.random::<f64>() - 0.5);

        for _ in 0..3 {
            factor.solve(&mut u, |_, _| 0.0);
            let size = largest(u.col_as_slice(0)).max(f64::MIN_POSITIVE);
            u.col_as_slice_mut(0).iter_mut().for_each(|value| *value /= size);
        }
        let u = &[u.col_as_slice(0), &[0.0]].concat();
        let stretch = self
            .elements
            .iter()
            .map(|element| self.elongation(element, u).abs())
            .chain(factor.springs.iter().map(|spring| u[spring.0].abs()))
            .fold(0.0, f64::max);
        Ok(u.iter()
            .position(|value| value.abs() > 0.999)
            .filter(|_| stretch < 1e-9)
            .map(|dof| self.nodes[dof / self.dim]))
    }
}
