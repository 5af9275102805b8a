//! Turns the loads of a position into forces on unknowns.

use super::coupling::Coupling;
use super::sweep::Position;
use super::target::{Distribution, LoadTarget, Miss, UnitPressure};
use crate::error::{Error, Result};
use crate::linalg::sparse::Entry;
use crate::linalg::vector::{Point, add, cross, norm, scale, sub};
use crate::problem::definition::{Action, Applied};
use crate::warning::Warning;

const NO_ARM: &str = "the region cannot take this moment, because it is a point or a line along the moment's axis; give it a region with some extent, such as several nodes or the surface of a hole";

/// The sums of some loads, with the moment about the origin.
#[derive(Clone, Copy, Default)]
pub struct Resultant {
    pub force: Point,
    pub moment: Point,
}

impl Resultant {
    pub fn plus(self, other: Self) -> Self {
        Self {
            force: add(self.force, other.force),
            moment: add(self.moment, other.moment),
        }
    }
}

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
    pub resultant: Resultant,
    pub remote: Vec<RemoteLoad>,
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
    Pressure(Vec<(usize, Point)>),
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
    pub fn cases(&mut self, position: &Position, mut take: impl FnMut(usize, NodalCase) -> Result<()>) -> Result<()> {
        let mut located = Vec::new();
        for load in position.forces {
            match self.locate(position, load) {
                Ok(found) => located.push((load, found)),
                Err(miss) if miss.off_structure && position.run_off == Some(true) => {}
                Err(Miss {
                    mut cause,
                    off_structure,
                }) => {
                    if off_structure && position.run_off.is_some() {
                        cause += "; or, for a load that drives on and off, add \"run_off\": true to its move";
                    }
                    return Err(Error::input(position.place(load, self.dim), cause));
                }
            }
        }
        if located.is_empty() && !position.forces.is_empty() {
            return Ok(());
        }
        for turn in 0..position.turns.count {
            let mut case = NodalCase::default();
            for (load, found) in &located {
                let added = self.add(found, |vector| position.turned(vector, turn), &mut case);
                added.ok_or_else(|| Error::input(position.place(load, self.dim), NO_ARM))?;
            }
            take(turn, case)?;
        }
        Ok(())
    }

    fn locate(&mut self, position: &Position, load: &Applied) -> Result<Located, Miss> {
        let shape = load.shape.moved(position.offset);
        let (force, moment, about) = match load.action {
            Action::Resultant { force, moment, about } => (force, moment, about),
            Action::Pressure(pressure) => {
                let UnitPressure { forces, caveat } = self.target.pressure(&shape)?;
                self.warn(position, load, caveat);
                return Ok(Located::Pressure(
                    forces
                        .into_iter()
                        .map(|(node, force)| (node, scale(force, pressure)))
                        .collect(),
                ));
            }
        };
        let Distribution {
            shares,
            carried,
            caveat,
        } = self
            .target
            .distribute(&shape, position.run_off.filter(|&on| on).map(|_| position.travel))?;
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
            about: about.map(|about| add(about, position.offset)),
        })
    }

    fn warn(&mut self, position: &Position, load: &Applied, caveat: Option<&'static str>) {
        if let Some(caveat) = caveat
            && self.caveats.len() < 20
            && !self.caveats.contains(&(load.place.clone(), caveat))
        {
            self.caveats.push((load.place.clone(), caveat));
            let place = position.place(load, self.dim);
            self.warnings.push(Warning::LoadPlacement { place, caveat });
        }
    }

    /// None if the region cannot take the moment.
    fn add(&self, load: &Located, turned: impl Fn(Point) -> Point, case: &mut NodalCase) -> Option<()> {
        let mut push = |node: usize, force: Point| {
            let free = (0..self.dim).filter(|axis| self.fixed[node] >> axis & 1 == 0);
            case.entries
                .extend(free.map(|axis| (node * self.dim + axis, force[axis])));
        };
        let resultant = match load {
            Located::Pressure(forces) => {
                forces.iter().for_each(|&(node, force)| push(node, force));
                let moments = forces
                    .iter()
                    .map(|&(node, force)| cross(self.target.point(node), force));
                Resultant {
                    force: clean_sum(forces.iter().map(|force| force.1)),
                    moment: clean_sum(moments),
                }
            }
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
                let rotation = coupling.rotation(shares, add(moment, cross(sub(at, centroid), force)), size)?;
                for (&(node, share), &arm) in shares.iter().zip(&coupling.arms) {
                    push(node, scale(add(force, cross(rotation, arm)), share));
                }
                if rotation != [0.0; 3] {
                    case.remote.push(RemoteLoad {
                        centroid,
                        about: at,
                        force,
                        moment,
                    });
                }
                Resultant {
                    force,
                    moment: add(moment, cross(at, force)),
                }
            }
        };
        case.resultant = case.resultant.plus(resultant);
        Some(())
    }
}

/// A sum in which what cancels within rounding is zero.
fn clean_sum(terms: impl Iterator<Item = Point>) -> Point {
    let (sum, size) = terms.fold(([0.0; 3], 0.0), |(sum, size), term| (add(sum, term), size + norm(term)));
    sum.map(|part| if part.abs() <= 1e-12 * size { 0.0 } else { part })
}
