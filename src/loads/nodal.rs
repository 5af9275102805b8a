//! Turns the forces of a position into forces on unknowns.

use super::sweep::Position;
use crate::error::{Error, Result};
use crate::geometry::shape::Shape;
use crate::linalg::sparse::Entry;
use crate::linalg::vector::{Point, add};
use crate::problem::definition::Applied;

/// How a region's force is shared among nodes.
pub struct Distribution {
    /// Nodes with shares that sum to 1.
    pub shares: Vec<Entry>,
    /// What part of the region could take no load, if any.
    pub caveat: Option<&'static str>,
}

pub struct NodalForces<'a, F> {
    pub dim: usize,
    pub fixed: &'a [u8],
    pub distribute: F,
    /// Each force warns once of each caveat, however often it is moved.
    pub caveats: Vec<(String, &'static str)>,
    pub warnings: &'a mut Vec<String>,
}

impl<F: Fn(&Shape) -> Result<Distribution, String>> NodalForces<'_, F> {
    fn shares(&mut self, position: &Position, force: &Applied) -> Result<Vec<Entry>> {
        let place = || position.place(force, self.dim);
        let Distribution { shares, caveat } =
            (self.distribute)(&force.shape.moved(position.offset)).map_err(|cause| Error::input(place(), cause))?;
        if let Some(caveat) =
            caveat.filter(|&caveat| self.caveats.len() < 20 && !self.caveats.contains(&(force.place.clone(), caveat)))
        {
            self.caveats.push((force.place.clone(), caveat));
            self.warnings.push(format!(
                "{}: the load lies {caveat}; its whole force acts on the rest",
                place()
            ));
        }
        Ok(shares)
    }

    /// Calls `take` with the number of each turn, its forces on free unknowns, and its resultant.
    pub fn cases(
        &mut self,
        position: &Position,
        mut take: impl FnMut(usize, Vec<Entry>, Point) -> Result<()>,
    ) -> Result<()> {
        let shares: Vec<_> = position
            .forces
            .iter()
            .map(|force| self.shares(position, force))
            .collect::<Result<_>>()?;
        for turn in 0..position.turns.count {
            let (mut entries, mut resultant) = (Vec::new(), [0.0; 3]);
            for (shares, force) in shares
                .iter()
                .zip(position.forces.iter().map(|force| position.turned(force.force, turn)))
            {
                for &(node, share) in shares {
                    let free = (0..self.dim).filter(|axis| self.fixed[node] >> axis & 1 == 0);
                    entries.extend(free.map(|axis| (node * self.dim + axis, share * force[axis])));
                }
                resultant = add(resultant, force);
            }
            take(turn, entries, resultant)?;
        }
        Ok(())
    }
}
