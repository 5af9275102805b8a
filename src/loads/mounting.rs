//! Finds the nodes of the supports, the rigid regions and the point masses.

use super::target::{LoadTarget, Miss};
use crate::error::{Error, Result};
use crate::fem::mounting::{Mounting, NodalDisplacement, NodalSupport, sorted};
use crate::fem::supports::Supports;
use crate::linalg::sparse::{Entry, summed};
use crate::problem::definition::{Group, Imposed, Loading, Placed, Restraint};
use crate::warning::Warning;
use std::sync::Arc;

fn placed(at: &Placed, nodes: Result<Vec<usize>, Miss>) -> Result<Vec<usize>> {
    nodes.map(sorted).map_err(|miss| Error::input(&at.place, miss.cause))
}

/// The share that each node has of a force on a region. Messages call what is spread by its `name`.
fn shares(at: &Placed, name: &str, target: &dyn LoadTarget, warnings: &mut Vec<Warning>) -> Result<Vec<Entry>> {
    let renamed = |text: &str| text.replace("the load", name).replace("its whole force", "all of it");
    let found = target.distribute(&at.shape, None);
    let found = found.map_err(|miss| Error::input(&at.place, renamed(&miss.cause)))?;
    let caveat = found.caveat.map(|caveat| format!("{name} {}", renamed(caveat)));
    warnings.extend(caveat.map(|caveat| Warning::Placement {
        place: at.place.clone(),
        caveat,
    }));
    Ok(summed(found.shares))
}

fn support(
    given: &Restraint,
    dim: usize,
    target: &dyn LoadTarget,
    warnings: &mut Vec<Warning>,
) -> Result<NodalSupport> {
    let Restraint {
        ref at,
        freedoms,
        about,
        along,
        spring,
        ..
    } = *given;
    let nodes = match about {
        Some(_) => placed(at, target.nodes(&at.shape))?,
        None if freedoms == 0 => Vec::new(),
        None => placed(at, target.held_nodes(&at.shape))?,
    };
    let shares = if spring == [0.0; 3] {
        Vec::new()
    } else {
        shares(at, "the spring", target, warnings)?
    };
    let of_node = |(node, share): Entry| (0..dim).map(move |axis| (node * dim + axis, share * spring[axis]));
    let springs = summed(shares.into_iter().flat_map(of_node).collect());
    Ok(NodalSupport {
        place: given.place.clone(),
        nodes,
        freedoms,
        about,
        along,
        springs,
    })
}

/// Those of each group of cases.
pub fn supports(loading: &Loading, target: &dyn LoadTarget, warnings: &mut Vec<Warning>) -> Result<Vec<Arc<Supports>>> {
    let nodes = |at: &Placed| placed(at, target.nodes(&at.shape));
    let rigid: Vec<_> = loading.rigid.iter().map(nodes).collect::<Result<_>>()?;
    let displacement = |Imposed { at, values }: &Imposed| {
        let nodes = placed(at, target.held_nodes(&at.shape))?;
        Ok(NodalDisplacement {
            place: at.place.clone(),
            nodes,
            values: *values,
        })
    };
    let of_group = |group: &Group| {
        let supports = group
            .supports
            .iter()
            .map(|own| support(own, loading.dim, target, warnings));
        let imposed = group.imposed.iter().map(|all| all.iter().map(displacement).collect());
        let mounting = Mounting {
            place: group.place.clone(),
            supports: supports.collect::<Result<_>>()?,
            rigid: rigid.clone(),
            imposed: imposed.collect::<Result<_>>()?,
        };
        Supports::new(
            mounting,
            (loading.dim, target.node_count()),
            &|node| target.point(node),
            warnings,
        )
        .map(Arc::new)
    };
    loading.groups.iter().map(of_group).collect()
}

/// By their nodes, ascending.
pub fn masses(loading: &Loading, target: &dyn LoadTarget, warnings: &mut Vec<Warning>) -> Result<Vec<Entry>> {
    let mut all = Vec::new();
    for (at, mass) in &loading.masses {
        all.extend(
            shares(at, "the mass", target, warnings)?
                .into_iter()
                .map(|(node, share)| (node, share * mass)),
        );
    }
    Ok(summed(all))
}
