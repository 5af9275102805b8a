//! The design every so many steps, as a ParaView time series.

use super::Folder;
use crate::error::Result;
use crate::geometry::design::PhysicalDesign;
use crate::io::results::vtk;

pub const FOLDER: &str = "snapshots";
pub const SERIES: &str = "snapshots.pvd";

/// Adds a step to the ParaView time series. The list is made from the folder, so that it spans a resumed run.
pub fn write(folder: &Folder, step: usize, physical: &PhysicalDesign) -> Result<()> {
    let file = |step: usize| format!("{FOLDER}/step-{step:05}.{}", vtk::extension(physical));
    folder.write(&file(step), |to| vtk::write(to, physical, None, (None, &[])))?;
    folder.write(SERIES, |to| {
        let names = std::fs::read_dir(folder.path.join(FOLDER))?
            .flatten()
            .map(|entry| entry.path());
        let mut steps: Vec<usize> = names
            .filter_map(|path| path.file_stem()?.to_str()?.strip_prefix("step-")?.parse().ok())
            .collect();
        steps.sort_unstable();
        vtk::write_series(to, steps.into_iter().map(|step| (step, file(step))))
    })
}
