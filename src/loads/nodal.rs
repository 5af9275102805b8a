//! Turns the loads of a position into forces on unknowns.

use super::bearing::{NOT_FACED, Wall};
use super::coupling::Coupling;
use super::sweep::Position;
use super::target::{Distribution, LoadTarget, Miss, UnitPressure};
use crate::error::{Error, Result};
use crate::fem::rigid::Resultant;
use crate::geometry::shape::Shape;
use crate::linalg::sparse::Entry;
use crate::linalg::vector::{Point, add, cross, norm, scale, sub};
use crate::problem::definition::{Applied, LoadKind};
use crate::problem::file::truss::Spread;
use crate::warning::Warning;

const NO_ARM: &str = "the region cannot take this moment, because it is a point or a line along the moment's axis; give it a region with some extent, such as several nodes or the surface of a hole";

/// What nodal forces alone do not show in a picture: a moment, or a force that acts away from its region.
#[derive(Clone, Copy)]
pub struct RemoteLoad {
    pub centroid: Point,
    pub about: Point,
    pub force: Point,
    pub moment: Point,
}

/// One load case, or the permanent loads.
#[derive(Default)]
pub struct NodalCase {
    /// On the free unknowns.
    pub entries: Vec<Entry>,
    /// On the others.
    pub on_supports: Vec<Entry>,
    pub resultant: Resultant,
    pub remote: Vec<RemoteLoad>,
}

impl NodalCase {
    /// Adds the forces of another.
    pub fn append(&mut self, other: &Self) {
        self.entries.extend(&other.entries);
        self.on_supports.extend(&other.on_supports);
        self.resultant = self.resultant.plus(other.resultant);
    }
}

/// A load at one position, ready to be turned.
enum Located {
    Shared {
        shares: Vec<Entry>,
        coupling: Coupling,
        force: Point,
        moment: Point,
        about: Option<Point>,
    },
    Nodal(Vec<(usize, Point)>),
    Bearing(Wall, Point),
}

pub struct NodalForces<'a> {
    pub dim: usize,
    pub fixed: &'a [u8],
    pub target: &'a dyn LoadTarget,
    /// Each load warns once of each caveat, however often it is moved.
    pub caveats: Vec<(String, &'static str)>,
    pub warnings: &'a mut Vec<Warning>,
}

impl NodalForces<'_> {
    /// Calls `take` with the number of each turn and its case, unless all loads have run off the structure.
    pub fn cases(
        &mut self,
        position: &Position,
        mut take: impl FnMut(&Self, usize, NodalCase) -> Result<()>,
    ) -> Result<()> {
        let mut located = Vec::new();
        for turn in 0..position.turns.count {
            if turn == 0 || position.turns.about.is_some() {
                located = self.locate_all(position, turn)?;
            }
            let mut case = NodalCase::default();
            for (load, found) in &located {
                let added = self.add(found, |vector| position.turned(vector, turn), &mut case);
                added.map_err(|cause| Error::input(position.place(load, turn, self.dim), cause))?;
            }
            if !located.is_empty() || position.forces.is_empty() {
                take(self, turn, case)?;
            }
        }
        Ok(())
    }

    /// Adds the weight of point masses.
    pub fn add_masses(&self, masses: &[Entry], acceleration: Point, case: &mut NodalCase) {
        if acceleration != [0.0; 3] {
            let forces: Vec<_> = masses
                .iter()
                .map(|&(node, mass)| (node, scale(acceleration, mass)))
                .collect();
            self.add_forces(&forces, case);
        }
    }

    fn locate_all<'p>(&mut self, position: &Position<'p>, turn: usize) -> Result<Vec<(&'p Applied, Located)>> {
        let mut located = Vec::new();
        for load in position.forces {
            match self.locate(position, load, turn) {
                Ok(found) => located.push((load, found)),
                Err(miss) if miss.off_structure && position.run_off == Some(true) => {}
                Err(Miss {
                    mut cause,
                    off_structure,
                }) => {
                    if off_structure && position.run_off.is_some() {
                        cause += "; or, for a load that drives on and off, add \"run_off\": true to its move";
                    }
                    return Err(Error::input(position.place(load, turn, self.dim), cause));
                }
            }
        }
        Ok(located)
    }

    fn locate(&mut self, position: &Position, load: &Applied, turn: usize) -> Result<Located, Miss> {
        let (mut shape, of_region): (Shape, _) = (load.shape.moved(position.offset), position.turn_of_regions(turn));
        of_region.inspect(|&own| shape = shape.turned(own));
        let (force, moment, about) = match load.kind {
            LoadKind::Resultant { force, moment, about } => (force, moment, about),
            LoadKind::Bearing(force) => return Ok(Located::Bearing(Wall::new(&shape, self.dim, self.target)?, force)),
            LoadKind::Traffic { weight, up, along } => {
                let Distribution { shares, caveat, .. } = self.target.distribute_traffic(&shape, up, along)?;
                self.warn(position, load, caveat);
                return Ok(Located::Nodal(
                    shares
                        .into_iter()
                        .map(|(node, share)| (node, down(up, weight * share)))
                        .collect(),
                ));
            }
            LoadKind::Pressure(pressure) => {
                let UnitPressure { forces, caveat } = self.target.pressure(&shape)?;
                self.warn(position, load, caveat);
                return Ok(Located::Nodal(
                    forces
                        .into_iter()
                        .map(|(node, force)| (node, scale(force, pressure)))
                        .collect(),
                ));
            }
        };
        // A moment alone is no line load, of which to warn.
        let spread = load.spread.or((force == [0.0; 3]).then_some(Spread::Nodes));
        let Distribution {
            shares,
            carried,
            caveat,
        } = self.target.spread(
            &shape,
            position.run_off.filter(|&on| on).map(|_| position.travel),
            spread,
        )?;
        self.warn(position, load, caveat);
        Ok(Located::Shared {
            coupling: Coupling::new(
                &shares,
                |node| self.target.point(node),
                shape.flat_axes(self.dim),
                self.dim,
            ),
            shares,
            force: scale(force, carried),
            moment: scale(moment, carried),
            about: about
                .map(|about| add(about, position.offset))
                .map(|about| of_region.map_or(about, |own| own.of(about))),
        })
    }

    fn warn(&mut self, position: &Position, load: &Applied, caveat: Option<&'static str>) {
        if let Some(caveat) = caveat
            && self.caveats.len() < 20
            && !self.caveats.contains(&(load.place.clone(), caveat))
        {
            self.caveats.push((load.place.clone(), caveat));
            let place = position.place(load, 0, self.dim);
            self.warnings.push(Warning::LoadPlacement { place, caveat });
        }
    }

    fn push(&self, node: usize, force: Point, case: &mut NodalCase) {
        for (axis, &force) in force[..self.dim].iter().enumerate() {
            let is_free = self.fixed[node] >> axis & 1 == 0;
            if is_free {
                &mut case.entries
            } else {
                &mut case.on_supports
            }
            .push((node * self.dim + axis, force));
        }
    }

    fn add_forces(&self, forces: &[(usize, Point)], case: &mut NodalCase) {
        forces.iter().for_each(|&(node, force)| self.push(node, force, case));
        let moments = forces
            .iter()
            .map(|&(node, force)| cross(self.target.point(node), force));
        let (force, moment) = (clean_sum(forces.iter().map(|force| force.1)), clean_sum(moments));
        case.resultant = case.resultant.plus(Resultant { force, moment });
    }

    /// An error says why the region cannot take the load.
    fn add(&self, load: &Located, turned: impl Fn(Point) -> Point, case: &mut NodalCase) -> Result<(), &'static str> {
        match load {
            Located::Nodal(forces) => self.add_forces(forces, case),
            Located::Bearing(wall, force) => self.add_forces(&wall.forces(turned(*force)).ok_or(NOT_FACED)?, case),
            Located::Shared {
                shares,
                coupling,
                force,
                moment,
                about,
            } => {
                let (force, moment, centroid) = (turned(*force), turned(*moment), coupling.centroid);
                let at = about.unwrap_or(centroid);
                let size = norm(moment) + (norm(at) + norm(centroid)) * norm(force);
                let rotation = coupling
                    .rotation(shares, add(moment, cross(sub(at, centroid), force)), size)
                    .ok_or(NO_ARM)?;
                for (&(node, share), &arm) in shares.iter().zip(&coupling.arms) {
                    self.push(node, scale(add(force, cross(rotation, arm)), share), case);
                }
                if rotation != [0.0; 3] {
                    case.remote.push(RemoteLoad {
                        centroid,
                        about: at,
                        force,
                        moment,
                    });
                }
                case.resultant = case.resultant.plus(Resultant {
                    force,
                    moment: add(moment, cross(at, force)),
                });
            }
        }
        Ok(())
    }
}

fn down(up: usize, weight: f64) -> Point {
    std::array::from_fn(|axis| if axis == up { -weight } else { 0.0 })
}

/// A sum in which what cancels within rounding is zero.
fn clean_sum(terms: impl Iterator<Item = Point>) -> Point {
    let (sum, size) = terms.fold(([0.0; 3], 0.0), |(sum, size), term| (add(sum, term), size + norm(term)));
    sum.map(|part| if part.abs() <= 1e-12 * size { 0.0 } else { part })
}
