//! A truss that the user gives, on the nodes of the ground structure.

use super::model::TrussModel;
use crate::error::{Error, Result, require};
use crate::geometry::bars::Bars;
use crate::geometry::chains::chains;
use crate::geometry::points;
use crate::problem::design::{Design, Truss};
use crate::problem::validate::bars::listed_bars;
use crate::problem::validate::values::{MAGNITUDE, within};

/// Within this share.
const SAME_AREA: f64 = 1e-6;

impl TrussModel {
    pub fn bars_and_areas(&self, design: &Design) -> Result<(Bars, Vec<f64>)> {
        let (bars, areas) = match design {
            Design::Uniform(area) => {
                within(Some(*area), MAGNITUDE, "--uniform")?;
                let ground = self.whole()?.ground;
                let areas = vec![*area; ground.ends.len()];
                (ground, areas)
            }
            Design::Truss(truss) => (self.map_onto_ground(truss)?, truss.areas.clone()),
            Design::Densities(_) | Design::Solid(_) => {
                return Err(Error::input(
                    "--design",
                    "holds densities or a solid, but the problem is a truss; give a truss.json",
                ));
            }
        };
        require!(
            bars.ends.len() == areas.len(),
            "--design",
            "a bar is too short to tell its ends apart; remove it"
        );
        Ok((bars, areas))
    }

    fn map_onto_ground(&self, truss: &Truss) -> Result<Bars> {
        let given = listed_bars(&truss.nodes, &truss.bars, "--design: ")?;
        require!(
            given.dim == self.ground.dim,
            "--design",
            "the truss is {}D and the problem {}D; give the problem's own truss.json",
            given.dim,
            self.ground.dim
        );
        require!(
            truss.areas.len() == truss.bars.len(),
            "--design: areas",
            "has {} values for {} bars; give one for each",
            truss.areas.len(),
            truss.bars.len()
        );
        truss
            .areas
            .iter()
            .enumerate()
            .try_for_each(|(bar, &area)| within(Some(area), 0.0..=1e30, &format!("--design: areas[{bar}]")))?;
        Ok(self.on_ground(&given))
    }

    /// On the ground structure's nodes, where the supports and loads are. The truss's other nodes are added.
    pub fn on_ground(&self, given: &Bars) -> Bars {
        let (ground, known) = (&self.candidates.points, self.candidates.points.len());
        let mut nodes = [&ground[..], &given.nodes].concat();
        let mut numbers: Vec<usize> = (known..nodes.len()).collect();
        for [own, theirs] in points::close_pairs(&nodes, 1e-6 * points::extent(ground))
            .filter(|pair| pair[0] < known && pair[1] >= known)
        {
            numbers[theirs - known] = own;
        }
        nodes.truncate(known);
        for (number, &point) in numbers.iter_mut().zip(&given.nodes).filter(|own| *own.0 >= known) {
            *number = nodes.len();
            nodes.push(point);
        }
        Bars {
            nodes,
            ends: given
                .ends
                .iter()
                .map(|ends| ends.map(|node| numbers[node]))
                .filter(|ends| ends[0] != ends[1])
                .collect(),
            dim: given.dim,
        }
    }

    /// With bars in line as one where they are alike and no force acts between them, so that no node is left loose there.
    pub fn joined(&self, bars: &Bars, areas: &[f64]) -> Result<(Bars, Vec<f64>)> {
        let mut joints = self.on_truss(bars)?.joints;
        self.loads
            .forced_nodes()
            .into_iter()
            .for_each(|node| joints[node] = true);
        let (ends, areas): (Vec<[usize; 2]>, Vec<f64>) = bars.ends.iter().zip(areas).filter(|bar| *bar.1 > 0.0).unzip();
        for member in chains(&ends, &bars.nodes, |_| false) {
            let steps = member
                .bars
                .windows(2)
                .map(|pair| (areas[pair[0]] / areas[pair[1]] - 1.0).abs());
            member
                .inner()
                .iter()
                .zip(steps)
                .for_each(|(&node, step)| joints[node] |= step > SAME_AREA);
        }
        let (ends, areas) = chains(&ends, &bars.nodes, |node| joints[node])
            .iter()
            .map(|own| (own.ends(), areas[own.bars[0]]))
            .unzip();
        Ok((Bars { ends, ..bars.clone() }, areas))
    }
}
