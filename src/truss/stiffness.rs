//! The stiffness equations of some bars of a truss. Nodes that those bars do not reach are left out.

use crate::error::{Error, Result};
use crate::geometry::bars::Bars;
use crate::linalg::cholesky::Cholesky;
use crate::linalg::columns::Columns;
use crate::linalg::random::generator;
use crate::linalg::vector::{Point, norm, scale, sub};
use crate::parallel::chunks::CHUNK;
use crate::parallel::simd::{dot, largest};
use faer::Mat;
use rand::RngExt;
use rayon::prelude::*;

/// Shares of a node's own stiffness that are added to its diagonal. Bars in line and loose groups of bars make the matrix
/// singular; the least shift that gives a factor is used, and [`Stiffness::equilibrium`] shows that it carries no load.
const DIAGONAL_SHIFTS: [f64; 4] = [1e-13, 1e-11, 1e-9, 1e-6];
/// The force left over, as a share of the largest load, that counts as equilibrium.
const EQUILIBRIUM: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct TrussSystem<'a> {
    pub bars: &'a Bars,
    /// The nodes before any twist, where the lattice shows.
    pub layout: &'a [Point],
    pub fixed: &'a [u8],
    /// The unknown `node * dim + axis` of each row of the loads.
    pub loaded: &'a [usize],
    pub young: f64,
    /// For each bar, whether its stress counts.
    pub counted: &'a [bool],
}

struct Member {
    ends: [usize; 2],
    direction: Point,
    /// E / L
    stiffness: f64,
}

/// Displacements are indexed `own node * dim + axis`.
pub struct Stiffness {
    dim: usize,
    /// The bars and nodes that take part, by their numbers in the truss.
    pub bars: Vec<usize>,
    pub nodes: Vec<usize>,
    members: Vec<Member>,
    areas: Vec<f64>,
    fixed: Vec<u8>,
    loaded: Vec<usize>,
    cholesky: Cholesky,
}

/// A solution, checked against the bars themselves.
pub struct Equilibrium {
    pub displacement: Vec<f64>,
    pub compliance: f64,
    /// If the load is not carried: the node, by its number in the truss, with the most force left over.
    pub unbalanced: Option<usize>,
}

impl Stiffness {
    pub fn new(system: TrussSystem, bars: Vec<usize>) -> Result<Self> {
        let Bars {
            dim,
            nodes: points,
            ends,
        } = system.bars;
        let mut own = vec![usize::MAX; system.fixed.len()];
        bars.iter()
            .flat_map(|&bar| ends[bar])
            .chain(system.loaded.iter().map(|dof| dof / dim))
            .for_each(|node| own[node] = 0);
        let nodes: Vec<usize> = (0..own.len()).filter(|&node| own[node] == 0).collect();
        nodes.iter().enumerate().for_each(|(number, &node)| own[node] = number);
        let member = |&bar: &usize| {
            let along = sub(points[ends[bar][1]], points[ends[bar][0]]);
            Member {
                ends: ends[bar].map(|node| own[node]),
                direction: scale(along, 1.0 / norm(along)),
                stiffness: system.young / norm(along),
            }
        };
        let (members, fixed): (Vec<_>, Vec<_>) = (
            bars.iter().map(member).collect(),
            nodes.iter().map(|&node| system.fixed[node]).collect(),
        );
        let layout: Vec<Point> = nodes
            .iter()
            .map(|&node| system.layout.get(node).copied().unwrap_or(points[node]))
            .collect();
        let cholesky = Cholesky::new(*dim, &layout, &fixed, members.iter().map(|member| member.ends))?;
        let loaded = system
            .loaded
            .iter()
            .map(|dof| own[dof / dim] * dim + dof % dim)
            .collect();
        Ok(Self {
            dim: *dim,
            areas: vec![1.0; bars.len()],
            bars,
            nodes,
            members,
            fixed,
            loaded,
            cholesky,
        })
    }

    /// The stiffness matrix of the bars that have an area, factorised.
    pub fn of_areas(system: TrussSystem, areas: &[f64]) -> Result<Self> {
        let mut stiffness = Self::new(system, (0..areas.len()).filter(|&bar| areas[bar] > 0.0).collect())?;
        stiffness.factorise(|bar| areas[bar])?;
        Ok(stiffness)
    }

    pub fn bytes(&self) -> u64 {
        self.cholesky.bytes()
    }

    pub fn factorise(&mut self, area: impl Fn(usize) -> f64) -> Result<()> {
        self.areas = self.bars.iter().map(|&bar| area(bar)).collect();
        let dim = self.dim;
        for shift in DIAGONAL_SHIFTS {
            self.cholesky.clear();
            for (
                Member {
                    ends,
                    direction,
                    stiffness,
                },
                area,
            ) in self.members.iter().zip(&self.areas)
            {
                let mut slopes = [0.0; 6];
                (0..dim).for_each(|axis| (slopes[axis], slopes[dim + axis]) = (-direction[axis], direction[axis]));
                self.cholesky.add(ends, |r, c| stiffness * area * slopes[r] * slopes[c]);
            }
            if self.cholesky.factorise(shift) {
                return Ok(());
            }
        }
        Err(Error::solve(
            "the truss's stiffness matrix could not be factorised; bring the sizes of its numbers closer together",
        ))
    }

    /// The displacements under some loads, a column each.
    pub fn solve(&self, loads: &dyn Columns, columns: std::ops::Range<usize>) -> Mat<f64> {
        self.solve_with(loads, columns, |_| ())
    }

    /// The same, after `add` has put further forces on our own unknowns.
    pub fn solve_with(
        &self,
        loads: &dyn Columns,
        columns: std::ops::Range<usize>,
        add: impl FnOnce(&mut Mat<f64>),
    ) -> Mat<f64> {
        let mut u = Mat::zeros(self.nodes.len() * self.dim, columns.len());
        for (local, column) in columns.enumerate() {
            self.loaded
                .iter()
                .zip(loads.dense(column))
                .for_each(|(&dof, force)| u[(dof, local)] = force);
        }
        add(&mut u);
        (0..u.ncols()).for_each(|column| self.clear_fixed(u.col_as_slice_mut(column)));
        self.cholesky.solve(&mut u);
        u
    }

    pub fn loaded_displacement(&self, u: &[f64]) -> Vec<f64> {
        self.loaded.iter().map(|&dof| u[dof]).collect()
    }

    #[inline(always)]
    fn elongation(&self, member: &Member, u: &[f64]) -> f64 {
        (0..self.dim)
            .map(|axis| {
                member.direction[axis] * (u[member.ends[1] * self.dim + axis] - u[member.ends[0] * self.dim + axis])
            })
            .sum()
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

    /// Solves for one load, and refines until the bars alone are in equilibrium with it, if they can be.
    pub fn equilibrium(&self, load: &[f64]) -> Equilibrium {
        let dim = self.dim;
        let mut u = vec![0.0; self.nodes.len() * self.dim];
        let mut left = Mat::zeros(u.len(), 1);
        let mut unbalanced = None;
        for round in 0..=4 {
            let rest = left.col_as_slice_mut(0);
            rest.fill(0.0);
            self.loaded
                .iter()
                .zip(load)
                .for_each(|(&dof, &force)| rest[dof] = force);
            for (member, area) in self.members.iter().zip(&self.areas).filter(|_| round > 0) {
                let force = member.stiffness * area * self.elongation(member, &u);
                for axis in 0..dim {
                    rest[member.ends[0] * dim + axis] += force * member.direction[axis];
                    rest[member.ends[1] * dim + axis] -= force * member.direction[axis];
                }
            }
            self.clear_fixed(rest);
            let worst = largest(rest);
            unbalanced = rest
                .iter()
                .position(|force| force.is_nan() || force.abs() == worst && worst > EQUILIBRIUM * largest(load));
            if round == 4 || worst <= 1e-13 * largest(load) {
                break;
            }
            self.cholesky.solve(&mut left);
            crate::parallel::simd::axpy(&mut u, 1.0, left.col_as_slice(0));
        }
        Equilibrium {
            compliance: dot(load, &self.loaded_displacement(&u)),
            displacement: u,
            unbalanced: unbalanced.map(|dof| self.nodes[dof / dim]),
        }
    }

    fn clear_fixed(&self, values: &mut [f64]) {
        values
            .iter_mut()
            .enumerate()
            .filter(|(dof, _)| self.fixed[dof / self.dim] >> (dof % self.dim) & 1 == 1)
            .for_each(|(_, value)| *value = 0.0);
    }

    /// If the bars form a mechanism, the node that moves most in it. Inverse iteration finds the softest motion.
    pub fn loosest_node(&mut self) -> Result<Option<usize>> {
        let mut joined = vec![false; self.nodes.len()];
        self.members
            .iter()
            .flat_map(|member| member.ends)
            .for_each(|node| joined[node] = true);
        if let Some(bare) = joined.iter().position(|joined| !joined) {
            return Ok(Some(self.nodes[bare]));
        }
        self.factorise(|_| 1.0)?;
        let mut random = generator(0, 0);
        let mut u = Mat::from_fn(self.nodes.len() * self.dim, 1, |_, _| random.random::<f64>() - 0.5);
        self.clear_fixed(u.col_as_slice_mut(0));
        for _ in 0..3 {
            self.cholesky.solve(&mut u);
            let size = largest(u.col_as_slice(0)).max(f64::MIN_POSITIVE);
            u.col_as_slice_mut(0).iter_mut().for_each(|value| *value /= size);
        }
        let u = u.col_as_slice(0);
        let stretch = self
            .members
            .iter()
            .map(|member| self.elongation(member, u).abs())
            .fold(0.0, f64::max);
        Ok(u.iter()
            .position(|value| value.abs() > 0.999)
            .filter(|_| stretch < 1e-9)
            .map(|dof| self.nodes[dof / self.dim]))
    }
}
