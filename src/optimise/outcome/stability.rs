//! The buckling factors and the natural frequencies of a design, with the shapes of their modes.

use super::governing_pattern::GoverningPattern;
use crate::figures::{brief, describe};
use crate::geometry::band::Banded;
use crate::geometry::grid::{Grid, corner_of, flatten};
use crate::linalg::vector::{Point, add, scale};
use crate::loads::matrix::Loads;
use crate::loads::patterns::combinations::Pattern;
use crate::problem::definition::settings::Settings;
use crate::warning::Warning;
use serde::{Deserialize, Serialize};

/// The factors by which the loads could grow before linear buckling. A real, imperfect part carries less.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Buckling {
    /// The least factor of any case. None if no case can buckle.
    pub min_buckling: Option<f64>,
    /// The name of its case.
    pub min_buckling_case: Option<String>,
    /// Its pattern, if that case is a combination.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min_buckling_pattern: Option<GoverningPattern>,
    /// How many patterns were searched, if there are combinations. Another pattern may have a lower factor.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buckling_patterns_searched: Option<usize>,
    /// Each case's factor, in order. None where it cannot buckle, and for a free body.
    pub case_buckling: Vec<Option<f64>>,
    /// The case or the pattern of the least factor, since names may repeat.
    #[serde(skip)]
    pub(crate) governing: Option<Pattern>,
}

impl Buckling {
    /// The least factor, and the words for its case.
    pub(crate) fn described(&self) -> (String, String) {
        match self.min_buckling.zip(self.min_buckling_case.as_ref()) {
            Some((factor, case)) => {
                let searched = self
                    .buckling_patterns_searched
                    .map(|count| format!(", the least of {count} patterns searched"));
                (
                    brief(factor),
                    format!("in case \"{case}\"{}", searched.unwrap_or_default()),
                )
            }
            None => ("none".to_owned(), "in any case".to_owned()),
        }
    }

    pub(crate) fn of_case(&self, case: usize) -> String {
        self.case_buckling[case].map_or("none".to_owned(), brief)
    }
}

#[derive(Default)]
pub struct Stability {
    /// Empty unless every case was searched.
    pub case_buckling: Vec<Option<f64>>,
    /// That of the least factor among the cases that were.
    pub buckled: Option<Mode>,
    pub searched_patterns: usize,
    /// Ascending.
    pub vibrations: Vec<Mode>,
}

pub struct Mode {
    /// The buckling factor, or the frequency in cycles a second.
    pub value: f64,
    /// The one that buckles.
    pub pattern: Option<Pattern>,
    /// The node that moves most, which is by 1.
    pub at: Point,
    /// None for a truss.
    pub grid: Option<Grid>,
    /// The ends of a member that buckles by itself, between joints that stay still.
    pub bowed: Option<[Point; 2]>,
    /// At the nodes of the material.
    pub shape: Banded<[f32; 3]>,
}

impl Mode {
    /// On its `grid`, from those of a cell's corners that the shape has.
    pub fn displacement(&self, grid: &Grid, point: Point) -> Point {
        let (mut sum, mut total) = ([0.0; 3], 0.0);
        let at = grid.in_cells(point);
        let cell: [usize; 3] = std::array::from_fn(|a| (at[a].max(0.0) as usize).min(grid.cells[a] - 1));
        for corner in 0..1 << grid.dim {
            let node = corner_of(cell, corner);
            if let Some(place) = self.shape.band.place(flatten(grid.nodes(), node)) {
                let share: f64 = (0..grid.dim)
                    .map(|a| (1.0 - (at[a] - node[a] as f64).abs()).max(1e-6))
                    .product();
                (sum, total) = (
                    add(sum, scale(self.shape.values[place].map(f64::from), share)),
                    total + share,
                );
            }
        }
        scale(sum, total.max(f64::MIN_POSITIVE).recip())
    }
}

impl Stability {
    /// None unless every case was searched.
    pub fn buckling(&self, loads: &Loads) -> Option<Buckling> {
        (!self.case_buckling.is_empty()).then(|| Buckling {
            min_buckling: self.buckled.as_ref().map(|mode| mode.value),
            min_buckling_case: self.buckled_pattern().map(|own| loads.names[own.case].clone()),
            min_buckling_pattern: self.buckled_pattern().and_then(|own| GoverningPattern::new(loads, own)),
            buckling_patterns_searched: loads.has_combinations().then_some(self.searched_patterns),
            case_buckling: self.case_buckling.clone(),
            governing: self.buckled_pattern().cloned(),
        })
    }

    pub fn buckled_pattern(&self) -> Option<&Pattern> {
        self.buckled.as_ref()?.pattern.as_ref()
    }

    pub fn frequencies(&self) -> Vec<f64> {
        self.vibrations.iter().map(|mode| mode.value).collect()
    }

    /// The buckling mode, and then those of vibration.
    pub fn into_modes(self) -> Vec<Mode> {
        self.buckled.into_iter().chain(self.vibrations).collect()
    }

    /// If the `subject` buckles under its own loads.
    pub fn warning(&self, loads: &Loads, settings: &Settings, subject: &'static str) -> Option<Warning> {
        let mode = self.buckled.as_ref().filter(|mode| mode.value < 1.0)?;
        Some(Warning::Buckles {
            subject,
            factor: mode.value,
            case: loads.names[mode.pattern.as_ref()?.case].clone(),
            at: describe(mode.at, loads.dim),
            cure: if settings.seeks_buckling() {
                "allow more material or add supports"
            } else {
                "add \"limits\": {\"buckling\": 3} or more, and run again"
            },
        })
    }
}
