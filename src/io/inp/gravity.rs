//! `*DLOAD GRAV`, which must act on the whole part alike.

use super::attached::Attached;
use super::body::Body;
use super::carry_over::Acting;
use crate::error::{Result, require};
use crate::linalg::vector::{Point, add, norm, scale, sub};

/// The acceleration of the part, and that of each point mass.
pub fn accelerations(body: &Body, attached: &Attached, acting: &Acting) -> Result<(Point, Vec<Point>)> {
    let Body { deck, section, dim, .. } = body;
    let Some(last) = acting.gravity.values().last() else {
        return Ok(([0.0; 3], vec![[0.0; 3]; attached.masses.len()]));
    };
    let mut of_element = vec![[0.0; 3]; deck.listed.len()];
    for ((set, direction), load) in &acting.gravity {
        let mut elements = if set.is_empty() {
            (0..of_element.len() as u32).collect()
        } else {
            deck.elements.members(set, 0, load.place)?
        };
        elements.sort_unstable();
        elements.dedup();
        let own = scale(direction.map(f64::from_bits), load.value);
        require!(
            *dim == 3 || own[2] == 0.0,
            load.place,
            "*DLOAD GRAV across a plane part is not supported; give it in the plane"
        );
        (elements.into_iter())
            .for_each(|element| of_element[element as usize] = add(of_element[element as usize], own));
    }
    let first = of_element[section.elements[0] as usize];
    let is_alike = |&element: &u32| norm(sub(of_element[element as usize], first)) <= 1e-9 * norm(first);
    require!(
        section.elements.iter().all(is_alike),
        last.place,
        "*DLOAD GRAV is not supported on only some of the elements; give it to all"
    );
    require!(
        first == [0.0; 3] || section.materials().all(|own| own.density.is_some()),
        last.place,
        "*DLOAD GRAV needs a *DENSITY in the material; add it"
    );
    Ok((
        first,
        attached
            .masses
            .iter()
            .map(|mass| of_element[mass.element as usize])
            .collect(),
    ))
}
