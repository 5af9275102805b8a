//! What the joints of a truss cost, in volume.
//!
//! Each member costs as if it were longer by the joint cost. Under several loads that alone leaves a web, since a
//! hairline that serves one of them then costs next to nothing. So there every member pays a fixed charge too.

use super::model::TrussModel;

/// The charge is the joint cost of a member with this share of the mean area, by volume.
const CHARGED: f64 = 0.4;
/// It fades out under this share of that area.
const FADING: f64 = 0.25;

pub struct JointCost {
    length: f64,
    charge: f64,
    fading: f64,
}

impl JointCost {
    /// `tidying` is a further length, for the charge alone.
    pub fn new(model: &TrussModel, areas: &[f64], tidying: f64) -> Self {
        let squares: Vec<f64> = areas.iter().map(|area| area * area).collect();
        let (length, area) = (
            model.problem.joint_cost,
            CHARGED * model.volume_of(&squares) / model.volume_of(areas),
        );
        Self {
            length,
            charge: area * (f64::from(model.loads.rank.value > 1) * length + tidying),
            fading: FADING * area,
        }
    }

    pub fn without_charge(self) -> Self {
        Self { charge: 0.0, ..self }
    }

    pub fn of_member(&self, area: f64) -> f64 {
        self.length * area + self.charge * area / (area + self.fading)
    }

    /// That by the area.
    pub fn slope(&self, area: f64) -> f64 {
        self.length + self.charge * self.fading / (area + self.fading).powi(2)
    }
}
