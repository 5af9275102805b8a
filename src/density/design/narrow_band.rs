//! Which cells are near material: the solver takes those that hold some, and the design has a margin around them in
//! which to grow (after Liu, Hu, Zhu, Matusik and Sifakis, 2018).

use super::mapping::transforms;
use crate::density::model::DensityModel;
use crate::fem::holding::Assemblies;
use crate::geometry::band::Band;
use crate::geometry::grid::{Zone, unflatten};
use crate::optimise::interface::structure::Layout;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Cells around the solver's that keep their design variables.
const MARGIN: usize = 2;
/// A cell is as good as empty under this density, or under this share of the mean one.
const EMPTY: f64 = 0.01;
const EMPTY_OF_MEAN: f64 = 0.2;
/// Its modulus must then be under this. At a low penalty thin material carries load, and can grow anywhere.
const EMPTY_MODULUS: f64 = 2e-4;

impl DensityModel {
    /// The density under which a cell may be left out at a penalty, if any may.
    pub fn empty_below(&self, penalty: f64) -> Option<f64> {
        let density = EMPTY.min(EMPTY_OF_MEAN * self.uniform_density());
        (self.may_leave_out_void() && self.modulus_law(penalty).moduli(&[density])[0] <= EMPTY_MODULUS)
            .then_some(density)
    }

    /// The cells that any force acts on. Self-weight goes where the material does.
    fn loaded_cells(&self) -> Band {
        let cells = self
            .loads
            .needed_nodes()
            .into_iter()
            .flat_map(|node| self.grid.cells_around(unflatten(self.grid.nodes(), node)));
        Band::from_cells(self.grid.cells, cells.filter(|&cell| self.zones[cell] != Zone::Void))
    }

    /// A band without the islands that are free to move in any case, or apart from a free body.
    /// None if a force acts on one, or off the band.
    pub fn supported(&self, band: &Band) -> Option<Band> {
        let (grid, components) = (&self.grid, band.components());
        let component = |node: usize| {
            let place = grid
                .cells_around(unflatten(grid.nodes(), node))
                .find_map(|cell| band.place(cell));
            place.map(|place| components[place])
        };
        let needed: Vec<u32> = self
            .loads
            .needed_nodes()
            .into_iter()
            .map(component)
            .collect::<Option<_>>()?;
        let mut sizes = BTreeMap::<u32, usize>::new();
        for run in components.chunk_by(|a, b| a == b) {
            *sizes.entry(run[0]).or_default() += run.len();
        }
        let main = needed
            .first()
            .copied()
            .or(sizes.iter().max_by_key(|own| own.1).map(|own| *own.0));
        for supports in &self.loads.supports {
            let assemblies = Assemblies::new(supports, &|node| grid.point_of(node), component);
            sizes.retain(|&own, _| {
                if supports.floats() {
                    Some(own) == main
                } else {
                    assemblies.is_held(own)
                }
            });
        }
        (!sizes.is_empty() && needed.iter().all(|own| sizes.contains_key(own)))
            .then(|| band.select(|place, _| sizes.contains_key(&components[place])))
    }

    /// All cells that may hold material. Unless the band is to `narrow`, the void cells have variables too.
    pub fn full_layout(&self, level: usize, narrow: bool) -> Layout {
        let whole = Band::whole(self.grid.cells);
        let material = self.material_band();
        let solved = if material.is_whole() {
            None
        } else {
            self.supported(&material)
        };
        let designed = if narrow && solved.is_some() {
            material.with_images(self.transforms.mirror)
        } else {
            whole
        };
        let designed = Arc::new(designed);
        Layout {
            level,
            solved: solved.map_or_else(|| designed.clone(), Arc::new),
            designed,
        }
    }

    /// None if the cells that hold `material` do not join every force to the supports.
    pub fn layout_around(&self, level: usize, material: &Band) -> Option<Layout> {
        let material = material.select(|_, cell| self.zones[cell] != Zone::Void);
        let solved = self.supported(&material.union(self.solid_band()).union(&self.loaded_cells()))?;
        Some(Layout {
            level,
            designed: Arc::new(self.with_margin(&solved)),
            solved: Arc::new(solved),
        })
    }

    fn with_margin(&self, solved: &Band) -> Band {
        let ask = || transforms(self).map(|transform| transform.spanned_axes(self)).collect();
        let spanned = self.spanned_axes.get_or_init(ask);
        let reach = [0, 1, 2].map(|a| {
            if spanned.iter().any(|axes| axes[a]) {
                self.grid.cells[a]
            } else {
                MARGIN
            }
        });
        let near = if spanned.contains(&[true; 3]) {
            self.material_band()
        } else {
            solved.dilated(reach).select(|_, cell| self.zones[cell] != Zone::Void)
        };
        near.union(self.solid_band())
            .union(solved)
            .with_images(self.transforms.mirror)
    }

    pub fn has_solid(&self, cell: usize) -> bool {
        self.zones[cell] == Zone::Solid || self.shares.get(cell).is_some_and(|shares| shares.solid > 0.0)
    }

    pub fn solid_band(&self) -> &Band {
        self.solid_band
            .get_or_init(|| Band::whole(self.grid.cells).select(|_, cell| self.has_solid(cell)))
    }
}
