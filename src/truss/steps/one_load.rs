//! Under one load the best layout is that of a linear program, and each step is a round of member adding on it.

use crate::error::Result;
use crate::linalg::columns::Columns;
use crate::loads::sampling::estimator::Estimator;
use crate::optimise::interface::structure::OwnStep;
use crate::problem::definition::settings::Settings;
use crate::problem::file::Update;
use crate::solver::arrays::{SaveArray, SavedArray, SavedArrays};
use crate::truss::layout::adding::{MemberAdding, Progress};
use crate::truss::layout::bound::plastic_cone;
use crate::truss::layout::cone::Cone;
use crate::truss::layout::program::{Iterate, Program};
use crate::truss::model::TrussModel;

/// None if the problem is not of that kind, or is small and has no limits. The steps of `auto` are then as quick.
pub fn program(model: &TrussModel, settings: &Settings) -> Option<MemberAdding> {
    let (loads, joint) = (&model.loads, model.problem.joint_cost_of_bars());
    if !model.problem.adds_members || settings.update != Update::Oc {
        return None;
    }
    let program = if model.terms.0.is_empty() {
        let is_worth = loads.rank.value == 1 && (model.first_bars.is_some() || joint > 0.0);
        let column = is_worth.then(|| Estimator::Equivalent.draw(loads, &loads.weights, 0, 0).dense(0))?;
        // The stiffest truss gives a bar an area by its force over the root of its cost.
        Program::new(
            model,
            Cone::Plastic([1.0; 2]),
            &[column],
            Box::new(move |length| (1.0 + joint / length).sqrt()),
        )
    } else {
        let has_only_stress = model.terms.0.len() == 1 && !settings.has_volume();
        let cone = plastic_cone(model)
            .filter(|_| has_only_stress && loads.matrix.count() == 1 && !loads.has_combinations())?;
        Program::new(
            model,
            cone,
            &[loads.matrix.dense(0)],
            Box::new(move |length| 1.0 + joint / length),
        )
    };
    Some(MemberAdding::new(model, program?))
}

/// Leaves all as it was if it fails.
pub fn step(adding: &mut MemberAdding, model: &mut TrussModel, design: &mut Vec<f64>) -> Result<OwnStep> {
    let mut next = adding.clone();
    next.round()?;
    *model = model.on_bars(next.ends.clone());
    let (forces, solves) = (
        next.areas(),
        2.0 * (next.progress.factorisations - adding.progress.factorisations),
    );
    let areas = next.areas_on(model, forces.clone());
    // The program's own forces are within those that its bars could take.
    let used = next
        .iterate
        .states
        .chunks(next.program.width())
        .map(|state| state[1] / state[0]);
    let energies = used
        .zip(forces)
        .zip(&areas)
        .zip(&model.lengths)
        .map(|(((used, force), area), length)| (used * force).powi(2) * length / area);
    let compliance = energies.sum::<f64>() / model.problem.young;
    *design = areas.iter().map(|area| area / model.initial_area).collect();
    *adding = next;
    Ok(OwnStep {
        compliance,
        volume: model.volume_of(&areas),
        solves: solves as usize,
        done: adding.progress.done,
    })
}

/// Each number as two words, so that a run resumes to the same bits.
pub fn save(adding: &MemberAdding, save: &mut SaveArray) -> std::io::Result<()> {
    save.whole(bytemuck::cast_slice(&[adding.progress]))?;
    [&adding.iterate.u, &adding.iterate.states, &adding.mean]
        .into_iter()
        .try_for_each(|own| save.whole(bytemuck::cast_slice(own)))
}

pub fn restore(adding: &mut MemberAdding, arrays: &mut SavedArrays) {
    let [progress, u, states, mean] = [(); 4].map(|()| arrays.next().map(SavedArray::values).unwrap_or_default());
    let iterate = Iterate {
        u: bytemuck::pod_collect_to_vec(&u),
        states: bytemuck::pod_collect_to_vec(&states),
    };
    if let Ok(progress) = bytemuck::try_pod_read_unaligned::<Progress>(bytemuck::cast_slice(&progress))
        && iterate.states.len() == adding.ends.len() * adding.program.width()
    {
        (adding.progress, adding.iterate) = (progress, iterate);
        adding.mean = bytemuck::pod_collect_to_vec(&mean);
        adding.mean.resize(adding.iterate.u.len(), 0.0);
    }
}
