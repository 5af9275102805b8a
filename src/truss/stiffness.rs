//! The stiffness equations of some bars of a truss. Nodes that those bars do not reach are left out.

use crate::error::{Error, Result};
use crate::fem::factor::Factor;
use crate::geometry::bars::Bars;
use crate::linalg::columns::Columns;
use crate::linalg::random::generator;
use crate::linalg::vector::{Point, norm, scale, sub};
use crate::loads::body::{DesignLoads, Folded, GroupLoads, Material, MaterialSlopes};
use crate::loads::matrix::{FactorRow, Loads};
use crate::parallel::chunks::CHUNK;
use crate::parallel::simd::{axpy, dot, largest};
use faer::Mat;
use rand::RngExt;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// Shares of a node's own stiffness that are added to its diagonal. Bars in line and loose groups of bars make the matrix
/// singular; the least shift that gives a factor is used, and the test of equilibrium shows that it carries no load.
const DIAGONAL_SHIFTS: [f64; 4] = [1e-13, 1e-11, 1e-9, 1e-6];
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
    /// For each bar, whether its stress counts.
    pub counted: &'a [bool],
}

struct Member {
    ends: [usize; 2],
    direction: Point,
    /// E / L
    stiffness: f64,
    length: f64,
}

/// Displacements are indexed `own node * dim + axis`, and end with the temperature.
pub struct Stiffness {
    pub dim: usize,
    /// The bars and nodes that take part, by their numbers in the truss.
    pub bars: Vec<usize>,
    pub nodes: Vec<usize>,
    members: Vec<Member>,
    areas: Vec<f64>,
    pub loads: Arc<Loads>,
    /// Of all nodes of the truss.
    pub points: Vec<Point>,
    density: f64,
    expansion: f64,
    /// Our own unknown for each of the loads'.
    pub(super) loaded: Vec<usize>,
    /// For each group of cases.
    pub(super) factors: Vec<Factor>,
    pub(super) design: Option<DesignLoads>,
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
            .for_each(|node| own[node] = 0);
        let nodes: Vec<usize> = (0..own.len()).filter(|&node| own[node] == 0).collect();
        nodes.iter().enumerate().for_each(|(number, &node)| own[node] = number);
        let member = |&bar: &usize| {
            let along = sub(points[ends[bar][1]], points[ends[bar][0]]);
            Member {
                ends: ends[bar].map(|node| own[node]),
                direction: scale(along, 1.0 / norm(along)),
                stiffness: system.young / norm(along),
                length: norm(along),
            }
        };
        let members: Vec<Member> = bars.iter().map(member).collect();
        let layout: Vec<Point> = nodes
            .iter()
            .map(|&node| system.layout.get(node).copied().unwrap_or(points[node]))
            .collect();
        let factor = |supports: &Arc<_>| {
            Factor::new(
                supports,
                &nodes,
                layout.clone(),
                members.iter().map(|member| member.ends),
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
            bars,
            nodes,
            members,
        })
    }

    /// The stiffness matrix of the bars that have an area, factorised.
    pub fn of_areas(system: TrussSystem, areas: &[f64]) -> Result<Self> {
        let mut stiffness = Self::new(system, (0..areas.len()).filter(|&bar| areas[bar] > 0.0).collect())?;
        stiffness.factorise(|bar| areas[bar])?;
        Ok(stiffness)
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
                    Member {
                        ends,
                        direction,
                        stiffness,
                        ..
                    },
                    area,
                ) in self.members.iter().zip(&self.areas)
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
        for (member, area) in self
            .members
            .iter()
            .zip(&self.areas)
            .take_while(|_| self.loads.has_inertia())
        {
            member
                .ends
                .iter()
                .for_each(|&end| masses[self.nodes[end]] += 0.5 * self.density * area * member.length);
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

    pub(super) fn of_group<'a>(
        &'a self,
        group: usize,
        columns: &'a dyn Columns,
        range: Range<usize>,
    ) -> GroupLoads<'a> {
        let design = self
            .design
            .as_ref()
            .expect("the matrix is factorised before it is solved");
        design.of_group(group, columns, range)
    }

    /// From what a factor has found under one of some loads, which was this `load`.
    pub(super) fn solution(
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
            for (sum, member) in to.iter_mut().zip(&self.members) {
                *sum += 0.5
                    * self.density
                    * member.length
                    * member
                        .ends
                        .iter()
                        .map(|&end| slopes.masses[self.nodes[end]])
                        .sum::<f64>();
            }
        }
    }

    /// What the bars need at each of our own unknowns.
    pub fn elastic_forces(&self, u: &[f64]) -> Vec<f64> {
        let (dim, mut forces) = (self.dim, vec![0.0; self.nodes.len() * self.dim]);
        for (member, area) in self.members.iter().zip(&self.areas) {
            let force = member.stiffness * area * self.elongation(member, u);
            axpy(&mut forces[member.ends[0] * dim..][..dim], -force, &member.direction);
            axpy(&mut forces[member.ends[1] * dim..][..dim], force, &member.direction);
        }
        forces
    }

    /// The elastic one.
    #[inline(always)]
    fn elongation(&self, member: &Member, u: &[f64]) -> f64 {
        (0..self.dim)
            .map(|axis| {
                member.direction[axis] * (u[member.ends[1] * self.dim + axis] - u[member.ends[0] * self.dim + axis])
            })
            .sum::<f64>()
            - u[u.len() - 1] * self.expansion * member.length
    }

    /// Each bar's E x strain.
    pub fn stresses(&self, u: &[f64]) -> Vec<f64> {
        self.members
            .iter()
            .map(|member| member.stiffness * self.elongation(member, u))
            .collect()
    }

    /// Adds to a load the slope of one bar's stress by the displacements, times `weight`. The bar is numbered among ours.
    pub fn add_stress_load(&self, bar: usize, weight: f64, load: &mut [f64]) {
        let Member {
            ends,
            direction,
            stiffness,
            ..
        } = &self.members[bar];
        for axis in 0..self.dim {
            load[ends[0] * self.dim + axis] -= weight * stiffness * direction[axis];
            load[ends[1] * self.dim + axis] += weight * stiffness * direction[axis];
        }
    }

    /// Adds to each bar its λᵀku for a unit area. Without an `adjoint`, λ is u.
    pub fn contract(&self, u: &[f64], adjoint: Option<&[f64]>, to: &mut [f64]) {
        let pairs = to.par_iter_mut().zip(&self.members).with_min_len(CHUNK);
        pairs.for_each(|(sum, member)| {
            let elongation = self.elongation(member, u);
            let other = adjoint.map_or(elongation, |adjoint| self.elongation(member, adjoint));
            *sum += member.stiffness * (elongation * other);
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
        self.members
            .iter()
            .flat_map(|member| member.ends)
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
            .members
            .iter()
            .map(|member| self.elongation(member, u).abs())
            .chain(factor.springs.iter().map(|spring| u[spring.0].abs()))
            .fold(0.0, f64::max);
        Ok(u.iter()
            .position(|value| value.abs() > 0.999)
            .filter(|_| stretch < 1e-9)
            .map(|dof| self.nodes[dof / self.dim]))
    }
}
