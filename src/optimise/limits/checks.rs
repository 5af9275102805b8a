//! The exact looks at every case that a run under limits takes: at the design, and at the part cut from it.

use super::multipliers::Multipliers;
use crate::error::Result;
use crate::optimise::interface::analysis::Analysis;
use crate::optimise::outcome::verdict::PART_EXCESS;

/// Closing steps between two exact evaluations, at least.
const SURVEY_EVERY: usize = 4;
/// The ratio to the stress limit that the part is brought down to.
const PART_RATIO: f32 = 1.14;
/// A part that is this far over the limit has lost a member to the cut.
const BROKEN: f32 = 1.5;
/// A design that is this much under its aim wastes material.
const SLACK: f64 = 0.015;

/// Takes the looks that the stage asks for. Sets [`Analysis::is_verified`] if the run may end.
pub fn look(multipliers: &mut Multipliers, analysis: &mut Analysis, has_volume: bool) -> Result<()> {
    let stage = analysis.stage.limits;
    if !stage.is_closing {
        return if stage.polishes {
            mend_part(multipliers, analysis).map(drop)
        } else {
            Ok(())
        };
    }
    let is_wasteful = |analysis: &Analysis| stage.polishes && !has_volume && analysis.utilisation < stage.aim - SLACK;
    multipliers.survey_in = multipliers.survey_in.saturating_sub(1);
    if multipliers.survey_in > 0 || analysis.utilisation > 1.0 {
        return Ok(());
    }
    multipliers.survey_in = SURVEY_EVERY;
    survey_design(multipliers, analysis)?;
    let passes = analysis.utilisation <= 1.0 && !is_wasteful(analysis);
    analysis.is_verified = passes && (!stage.polishes || mend_part(multipliers, analysis)?);
    Ok(())
}

fn survey_design(multipliers: &mut Multipliers, analysis: &mut Analysis) -> Result<()> {
    if let Some(survey) = analysis.survey(false)? {
        let peaks = [
            (&mut multipliers.elements, survey.elements),
            (&mut multipliers.gauges, survey.gauges),
        ];
        for (constraints, peaks) in peaks {
            constraints
                .iter_mut()
                .zip(peaks)
                .for_each(|(constraint, peak)| constraint.set(peak));
        }
        analysis.utilisation = survey.utilisation;
    }
    Ok(())
}

/// The steps of the part's cells raise its stress, most of all in thin members that run aslant. Tightens the limit
/// there, and tells whether the part may stay as it is.
fn mend_part(multipliers: &mut Multipliers, analysis: &mut Analysis) -> Result<bool> {
    let elements = &mut multipliers.elements;
    let survey = if elements.is_empty() {
        None
    } else {
        analysis.survey(true)?
    };
    let Some(part) = survey else { return Ok(true) };
    // A part that does not carry its loads has no stresses.
    let Some(worst) = part.elements.iter().map(|peak| peak.value).reduce(f32::max) else {
        return Ok(false);
    };
    if worst > BROKEN {
        // Its hot places only bend for want of the lost member. The penalty on faint cells alone does not bring that back.
        part.faint
            .iter()
            .for_each(|&place| elements[place].tighten_if_strained());
    } else {
        elements
            .iter_mut()
            .zip(&part.elements)
            .for_each(|(element, peak)| element.tighten(peak.value, PART_RATIO.ln()));
    }
    Ok(f64::from(worst) <= PART_EXCESS)
}
