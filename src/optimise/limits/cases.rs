//! The Lagrangian's terms for stress and displacement: the solves of one step, and their gradient.

use super::draw::{Draw, Route, systematic};
use super::multipliers::{Constraint, Multipliers, Pressing};
use crate::error::Result;
use crate::fem::stress::Governing;
use crate::linalg::columns::{Columns, Generated};
use crate::loads::matrix::Loads;
use crate::optimise::interface::analysis::{Analysis, StressBlock};
use crate::optimise::interface::structure::Slopes;
use crate::optimise::stage::LimitStage;
use crate::parallel::chunks::{CHUNK, each_pair};
use crate::parallel::simd::{axpy, dot};
use rayon::prelude::*;

const MOST_FIRST_CASES: usize = 512;
/// The share of its pressure's change that a multiplier takes over in a step, before the closing and in it. The design
/// lags behind its gradient, so at 0.3 the two swing against each other.
const ASCENTS: [f32; 2] = [0.02, 0.05];
/// The same share for a constraint on the whole design.
const OVERALL_ASCENT: f64 = 0.025;
const LARGEST_ASCENT: f32 = 0.5;

/// The largest multiplier at which an element keeps its margin, as a share of the design's volume.
const DEAREST_MARGIN: f64 = 0.2;

/// The cases that a closing step solves, of those that bind.
const CLOSING_CASES: usize = 24;

pub fn overall_pressure(multiplier: f64, excess: f64, stage: Pressing) -> f64 {
    (multiplier + stage.overall_steepness * (excess - f64::from(stage.aim)).min(3.0)).max(0.0)
}

pub fn overall_ascent(multiplier: &mut f64, excess: f64, stage: Pressing) {
    *multiplier = (*multiplier
        + OVERALL_ASCENT * stage.overall_steepness * (excess - f64::from(stage.aim)).clamp(-0.2, 0.2))
    .clamp(0.0, 1e3);
}

pub struct Terms<'a, 'b> {
    analysis: &'a mut Analysis<'b>,
    multipliers: &'a mut Multipliers,
    draw: Draw,
    stage: Pressing,
    volume: f64,
    element_volumes: Option<Vec<f64>>,
    /// The weighted compliances of the cases that were solved, and their weights, each over its chance.
    compliance: [f64; 2],
}

impl<'a, 'b> Terms<'a, 'b> {
    pub fn new(analysis: &'a mut Analysis<'b>, multipliers: &'a mut Multipliers, draw: Draw, volume: f64) -> Self {
        Self {
            stage: analysis.stage.limits.into(),
            element_volumes: analysis.element_volumes(),
            analysis,
            multipliers,
            draw,
            volume,
            compliance: [0.0; 2],
        }
    }

    pub fn add_to(mut self, gradient: &mut [f64]) -> Result<()> {
        let Multipliers { elements, gauges, .. } = self.multipliers;
        elements
            .iter_mut()
            .chain(gauges)
            .for_each(|constraint| constraint.waited += 1.0);
        let loads = self.analysis.loads;
        match (self.draw.route, &loads.rank.compression) {
            (Route::Reciprocity, _) => self.by_reciprocity(gradient)?,
            (Route::Basis, Some(basis)) => {
                let drawn = self.drawn();
                let rows = drawn.iter().map(|case| basis.coefficients.dense(case.0)).collect();
                self.block(&basis.basis, Some(rows), &drawn, gradient)?;
            }
            _ => {
                for drawn in self.drawn().chunks(self.draw.columns) {
                    self.block(
                        &Generated(drawn.len(), |load: usize| loads.cases.dense(drawn[load].0)),
                        None,
                        drawn,
                        gradient,
                    )?;
                }
            }
        }
        let worst = Multipliers::excess(&self.multipliers.gauges).into();
        overall_ascent(&mut self.multipliers.displacement, worst, self.stage);
        self.multipliers.shift_gauge_weights(self.stage);
        self.analysis.estimate.compliance = self.compliance[0] / self.compliance[1].max(f64::MIN_POSITIVE);
        Ok(())
    }

    /// Each gauge's slope of the Lagrangian by the logarithm of its displacement.
    fn gauge_pressures(&self) -> Vec<f64> {
        let worst = Multipliers::excess(&self.multipliers.gauges).into();
        let pressure = self.volume * overall_pressure(self.multipliers.displacement, worst, self.stage);
        self.multipliers
            .gauge_shares(self.stage)
            .into_iter()
            .map(|share| pressure * share)
            .collect()
    }

    /// The cases of this step, ascending, with their chances. A case matters by the pressure that waits for it.
    fn drawn(&self) -> Vec<(usize, f64)> {
        let Analysis {
            loads,
            settings,
            step,
            stage,
            ..
        } = *self.analysis;
        if self.draw.cases == loads.count() {
            return (0..loads.count()).map(|case| (case, 1.0)).collect();
        }
        let mut importance = vec![0.0; loads.count()];

        for (number, element) in self.multipliers.elements.iter().enumerate() {
            let volume = self.element_volumes.as_ref().map_or(1.0, |volumes| volumes[number]);
            let pressure = element.pressure(self.stage);
            if pressure > 0.0 {
                importance[element.case as usize] += volume * f64::from(pressure * element.waited);
            }
        }
        for (gauge, pressure) in self.multipliers.gauges.iter().zip(self.gauge_pressures()) {
            importance[gauge.case as usize] += pressure * f64::from(gauge.waited);
        }
        let total: f64 = importance.iter().sum();
        if stage.limits.is_closing && total > 0.0 {
            return systematic(
                &importance,
                self.draw.cases.max(if self.draw.route == Route::Cases {
                    CLOSING_CASES
                } else {
                    0
                }),
                settings.seed,
                step,
            );
        }
        // Half of the draws go to any case, since others may have come to govern since they were last drawn.
        let novelties = loads.novelties();
        let variety: f64 = novelties.iter().sum();
        let even = total.max(f64::MIN_POSITIVE.sqrt()) / variety;
        importance
            .iter_mut()
            .zip(novelties)
            .for_each(|(share, novelty)| *share += even * novelty);
        // The first step looks at all kinds of case, before any material that one needs has gone.
        let is_first = step == 0 && self.draw.route == Route::Cases;
        let count = if is_first {
            ((3.0 * variety) as usize).clamp(self.draw.cases, MOST_FIRST_CASES.max(self.draw.cases))
        } else {
            self.draw.cases
        };
        systematic(&importance, count, settings.seed, step)
    }

    /// Solves some loads, and adds the terms of the `drawn` cases, which are those loads or `combinations` of them.
    fn block(
        &mut self,
        columns: &dyn Columns,
        combinations: Option<Vec<Vec<f64>>>,
        drawn: &[(usize, f64)],
        gradient: &mut [f64],
    ) -> Result<()> {
        let (loads, cases): (_, Vec<usize>) = (self.analysis.loads, drawn.iter().map(|case| case.0).collect());
        let block = StressBlock {
            loads: columns,
            combinations,
            with_stresses: !self.multipliers.elements.is_empty(),
        };
        let (rows, solved) = (block.cases(cases.len()), self.analysis.stresses(&block)?);
        let at = |local: usize, row: usize| {
            rows[local]
                .iter()
                .zip(&solved.displacements)
                .map(|(factor, u)| factor * u[row])
                .sum::<f64>()
        };
        for (local, &(case, chance)) in drawn.iter().enumerate() {
            let work: f64 = loads
                .cases
                .column(case)
                .iter()
                .map(|&(row, force)| force * at(local, row))
                .sum();
            axpy(&mut self.compliance, loads.weights[case] / chance, &[work, 1.0]);
        }
        let stresses = self.stress_slopes(&solved.peaks, &cases);
        let mut displacements = vec![vec![0.0; loads.cases.rows]; columns.count()];
        for (local, row, slope) in self.displacement_slopes(loads, &cases, at) {
            displacements
                .iter_mut()
                .zip(&rows[local])
                .for_each(|(load, factor)| load[row] += factor * slope);
        }
        self.pull_back(
            &block,
            &solved.peaks,
            Slopes {
                displacements: &displacements,
                stresses: &stresses,
            },
            gradient,
        )
    }

    fn pull_back(
        &mut self,
        block: &StressBlock,
        peaks: &[Governing],
        slopes: Slopes,
        gradient: &mut [f64],
    ) -> Result<()> {
        each_pair(
            gradient,
            &self.analysis.stress_gradient(block, peaks, slopes)?,
            |sum, slope| sum + slope,
        );
        Ok(())
    }

    /// Lets the elements take their peaks, and returns the slope by the logarithm of each.
    fn stress_slopes(&mut self, peaks: &[Governing], cases: &[usize]) -> Vec<f64> {
        let (stage, volumes) = (self.stage, &self.element_volumes);
        let LimitStage {
            is_closing, polishes, ..
        } = self.analysis.stage.limits;
        let rate = ASCENTS[usize::from(is_closing)];
        let dearest = if is_closing && !polishes {
            0.0
        } else {
            (DEAREST_MARGIN * self.volume) as f32
        };
        let slope = |(number, (element, peak)): (usize, (&mut Constraint, &Governing))| {
            let steps = element.receive(
                Governing {
                    case: cases[peak.case as usize] as u32,
                    ..*peak
                },
                cases,
                stage.takeover,
            );
            let pressure = element.pressure(stage);
            element.yield_margin(dearest);
            element.ascend(stage, (rate * steps).min(LARGEST_ASCENT));
            f64::from(steps * pressure) * volumes.as_ref().map_or(1.0, |volumes| volumes[number])
        };
        self.multipliers
            .elements
            .par_iter_mut()
            .zip(peaks)
            .enumerate()
            .with_min_len(CHUNK)
            .map(slope)
            .collect()
    }

    /// Lets the gauges take their displacements, which `at` gives for each of the `cases` at each row. Returns the
    /// slopes by those, each with the place of its case and its row.
    fn displacement_slopes(
        &mut self,
        loads: &Loads,
        cases: &[usize],
        at: impl Fn(usize, usize) -> f64,
    ) -> Vec<(usize, usize, f64)> {
        let gauges = &loads.gauges;
        let receive = |(gauge, constraint): (_, &mut Constraint)| {
            let ratios = (0..cases.len()).map(|local| Governing::new(gauges.ratio(gauge, |row| at(local, row)), local));
            let peak = ratios.max_by_key(|peak| peak.key()).unwrap_or_default();
            let local = peak.case as usize;
            (
                local,
                constraint.receive(
                    Governing {
                        case: cases[local] as u32,
                        ..peak
                    },
                    cases,
                    self.stage.takeover,
                ),
            )
        };
        let received: Vec<_> = gauges
            .nodes
            .iter()
            .zip(&mut self.multipliers.gauges)
            .map(receive)
            .collect();
        let mut slopes = Vec::new();
        for ((gauge, (local, steps)), pressure) in gauges.nodes.iter().zip(received).zip(self.gauge_pressures()) {
            let parts: Vec<f64> = gauge.rows.iter().map(|&row| at(local, row)).collect();
            let factor = f64::from(steps) * pressure / dot(&parts, &parts).max(f64::MIN_POSITIVE.sqrt());
            slopes.extend(
                gauge
                    .rows
                    .iter()
                    .zip(parts)
                    .map(|(&row, part)| (local, row, factor * part))
                    .filter(|slope| slope.2 != 0.0),
            );
        }
        slopes
    }

    /// The displacement at a row under a case is the case's work on the solution for a unit force at that row.
    fn by_reciprocity(&mut self, gradient: &mut [f64]) -> Result<()> {
        let loads = self.analysis.loads;
        let mut rows: Vec<usize> = loads
            .gauges
            .nodes
            .iter()
            .flat_map(|gauge| gauge.rows.iter().copied())
            .collect();
        rows.sort_unstable();
        rows.dedup();
        let units = Generated(rows.len(), |load: usize| {
            (0..loads.cases.rows).map(|row| f64::from(row == rows[load])).collect()
        });
        let block = StressBlock {
            loads: &units,
            combinations: None,
            with_stresses: false,
        };
        let solved = self.analysis.stresses(&block)?;
        let by_case: Vec<Vec<f64>> = solved.displacements.iter().map(|u| loads.cases.project(u)).collect();
        let load_of = |row: usize| rows.partition_point(|&other| other < row);
        let mut displacements = vec![vec![0.0; loads.cases.rows]; rows.len()];
        let cases: Vec<usize> = (0..loads.count()).collect();
        for (case, row, slope) in self.displacement_slopes(loads, &cases, |case, row| by_case[load_of(row)][case]) {
            loads
                .cases
                .column(case)
                .iter()
                .for_each(|&(at, force)| displacements[load_of(row)][at] += slope * force);
        }
        // No case is solved, so the history shows the compliance under the unit forces.
        self.compliance = [
            rows.iter().zip(&solved.displacements).map(|(&row, u)| u[row]).sum(),
            rows.len() as f64,
        ];
        self.pull_back(
            &block,
            &[],
            Slopes {
                displacements: &displacements,
                stresses: &[],
            },
            gradient,
        )
    }
}
