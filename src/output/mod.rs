//! The result files. No numerics.

pub mod chart;
pub mod folder;
pub mod picture;
mod struts;
pub mod surface;
mod svg;
pub mod vtk;

use crate::error::Result;
use crate::method::Shaped;
use crate::optimise::Step;
use folder::Folder;

use vtk::Array;

pub fn write_history(folder: &Folder, history: &[Step]) -> Result<()> {
    folder.write("history.csv", |to| {
        let mut table = csv::WriterBuilder::new().has_headers(false).from_writer(to);
        table.write_record([
            "step",
            "penalty",
            "compliance",
            "change",
            "move",
            "solves",
            "seconds",
            "variance",
            "cg_iterations",
        ])?;
        history.iter().try_for_each(|step| table.serialize(step))?;
        table.flush()
    })
}

pub fn write_design(folder: &Folder, shaped: &Shaped) -> Result<()> {
    let image = match shaped {
        Shaped::Grid(grid, densities) => {
            folder.write("design.npy", |to| crate::npy::write(to, &grid.cells[..grid.dim], densities))?;
            folder.write("design.vti", |to| {
                vtk::write_grid(to, grid, &[Array { name: "density", components: 1, values: densities }], &[])
            })?;
            if grid.dim == 2 {
                picture::sheet(grid, densities)
            } else {
                picture::solid(&surface::of_equal_volume(grid, densities), 3)
            }
        }
        Shaped::Bars(bars, areas) => {
            folder.write_json("truss.json", &bars.as_truss(areas))?;
            folder.write("design.vtu", |to| {
                vtk::write_bars(to, bars, &[Array { name: "area", components: 1, values: areas }], &[])
            })?;
            if bars.dim == 2 {
                folder.write("design.svg", |to| to.write_all(svg::truss(bars, areas).as_bytes()))?;
            }
            picture::solid(&struts::to_draw(bars, areas), bars.dim)
        }
    };
    folder.write("design.png", |to| image.write_png(to))
}
