//! The second matrix B of an eigenproblem Bφ = μKφ, at the places of the finest level.

use super::field::Field;
use crate::error::Result;
use crate::fem::geometric::Softening;
use crate::linalg::lobpcg::Pencil;
use crate::parallel::simd::Real;

pub struct Form<T = f32> {
    /// The factor on each cell's matrix.
    pub weights: Vec<T>,
    pub kind: FormKind<T>,
    /// Each adds its factor times vvᵀ.
    pub low_rank: Vec<(Field, f64)>,
    /// From an eigenvalue under the unit element to one in the problem's units.
    pub unit: f64,
}

pub enum FormKind<T> {
    /// With the point mass at each node. Then μ is 1/ω².
    Mass(Vec<T>),
    /// Minus the geometric stiffness. Then μ is one over the buckling factor.
    Stress(Box<Prestress<T>>),
}

pub struct Prestress<T> {
    pub displacement: Field<T>,
    /// Each cell's free expansion, which stresses nothing, and the amplitudes of stretching that a unit of it has.
    pub expansion: Vec<T>,
    pub stretch: [T; 3],
    pub softening: Softening<T>,
}

/// K and a [`Form`] without its part of low rank, with vectors that go to the host and back.
pub trait GridPencil: Pencil {
    fn write(&mut self, vector: usize, from: &Field);
    fn read(&mut self, vector: usize, to: &mut Field) -> Result<()>;
}

impl Form {
    /// Without its part of low rank.
    pub fn cast<T: Real>(&self) -> Form<T> {
        let one = |value: f32| T::from_f64(value.into());
        let all = |values: &[f32]| values.iter().copied().map(one).collect();
        let kind = match &self.kind {
            FormKind::Mass(points) => FormKind::Mass(all(points)),
            FormKind::Stress(own) => FormKind::Stress(Box::new(Prestress {
                displacement: own.displacement.cast(1.0),
                expansion: all(&own.expansion),
                stretch: own.stretch.map(one),
                softening: own.softening.map(|row| row.map(|entry| entry.map(one))),
            })),
        };
        Form {
            weights: all(&self.weights),
            kind,
            low_rank: Vec::new(),
            unit: self.unit,
        }
    }
}
