//! Each operation on runs against the same on single cells.

use super::*;
use crate::geometry::grid::Grid;
use crate::linalg::random::generator;
use rand::RngExt;
use std::collections::BTreeSet;

fn set(band: &Band) -> BTreeSet<usize> {
    band.numbers().collect()
}

#[test]
fn runs_behave_as_sets_of_cells() {
    for (seed, (dim, cells)) in (0..24).zip([(3, [7, 6, 9]), (2, [11, 13, 1]), (3, [9, 8, 1])].into_iter().cycle()) {
        let (grid, mut random) = (
            Grid {
                dim,
                cells,
                origin: [0.0; 3],
                spacing: [1.0; 3],
            },
            generator(seed, 0),
        );
        let [own, other] = [0.08, 0.5].map(|share| {
            (0..grid.cell_count())
                .filter(|_| random.random_bool(share))
                .collect::<BTreeSet<_>>()
        });
        let (band, second) = (
            Band::from_cells(cells, own.iter().copied()),
            Band::whole(cells).select(|_, cell| other.contains(&cell)),
        );
        let each = |of: &dyn Fn([usize; 3]) -> Vec<usize>| band.indices().flat_map(of).collect::<BTreeSet<_>>();
        assert_eq!(each(&|cell| vec![flatten(cells, cell)]), own);
        assert_eq!(set(&band.union(&second)), &own | &other);
        assert_eq!(
            set(&band.dilated([1; 3])),
            each(&|cell| grid.neighbourhood(cell).collect())
        );
        assert_eq!(
            set(&band.corners(grid.nodes())),
            each(&|cell| grid.corners(cell).collect())
        );
        let images = |[i, j, k]: [usize; 3]| [j, cells[1] - 1 - j].map(|j| flatten(cells, [i, j, k])).to_vec();
        assert_eq!(set(&band.clone().with_images([false, true, false])), each(&images));
        assert_eq!(Band::from_ranges(cells, &second.ranges().collect::<Vec<_>>()), second);

        let taken = band.taken_from(&second, &second.map(|_, cell| cell + 1), 0);
        let spread = band.spread(&taken);
        assert!((0..grid.cell_count()).all(|cell| spread[cell]
            == if own.contains(&cell) && other.contains(&cell) {
                cell + 1
            } else {
                0
            }));

        let mut sets = DisjointSets::new(band.len());
        for (place, cell) in (0..).zip(band.indices()) {
            grid.neighbourhood(cell)
                .filter_map(|cell| band.place(cell))
                .for_each(|other| sets.join(place, other as u32));
        }
        let components = band.components();
        for [a, b, _] in indices([band.len(), band.len(), 1]) {
            assert_eq!(
                components[a] == components[b],
                sets.find(a as u32) == sets.find(b as u32)
            );
        }
    }
}
