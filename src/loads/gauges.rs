//! The nodes whose displacement is limited. Their unknowns are listed with the loaded ones, so every solve reports them.

use super::target::LoadTarget;
use crate::error::{Error, Result, require};
use crate::linalg::vector::Point;
use crate::problem::definition::DisplacementLimit;

/// One node under one limit.
#[derive(Clone)]
pub struct Gauge {
    pub limit: usize,
    pub at: Point,
    /// The free unknowns that count; at least one.
    pub dofs: Vec<usize>,
    /// Their rows in the loads.
    pub rows: Vec<usize>,
}

#[derive(Clone, Default)]
pub struct Gauges {
    /// The largest displacement that each limit allows.
    pub limits: Vec<f64>,
    /// Ascending by limit, and then by node.
    pub nodes: Vec<Gauge>,
}

impl Gauges {
    pub fn new(limits: &[DisplacementLimit], dim: usize, fixed: &[u8], target: &dyn LoadTarget) -> Result<Self> {
        let mut nodes = Vec::new();
        for (limit, DisplacementLimit { at, axes, .. }) in limits.iter().enumerate() {
            let mut selected = target
                .gauged_nodes(&at.shape)
                .map_err(|miss| Error::input(&at.place, miss.cause))?;
            selected.sort_unstable();
            selected.dedup();
            let gauge = |node: usize| {
                let free = (0..dim).filter(|axis| (axes & !fixed[node]) >> axis & 1 == 1);
                Gauge {
                    limit,
                    at: target.point(node),
                    dofs: free.map(|axis| node * dim + axis).collect(),
                    rows: Vec::new(),
                }
            };
            let before = nodes.len();
            nodes.extend(selected.into_iter().map(gauge).filter(|gauge| !gauge.dofs.is_empty()));
            require!(
                nodes.len() > before,
                &at.place,
                "the supports hold every node of the region still; move it, or remove the limit"
            );
        }
        Ok(Self {
            limits: limits.iter().map(|limit| limit.max).collect(),
            nodes,
        })
    }

    /// The same limits on another grid, where `nearest` gives the free unknown for one of ours, if there is one.
    pub fn transferred(&self, nearest: impl Fn(usize) -> Option<usize>) -> Self {
        let moved = |gauge: &Gauge| Gauge {
            dofs: gauge.dofs.iter().filter_map(|&dof| nearest(dof)).collect(),
            ..gauge.clone()
        };
        let mut nodes: Vec<_> = self
            .nodes
            .iter()
            .map(moved)
            .filter(|gauge| !gauge.dofs.is_empty())
            .collect();
        nodes.sort_by(|a, b| (a.limit, &a.dofs).cmp(&(b.limit, &b.dofs)));
        nodes.dedup_by(|a, b| a.limit == b.limit && a.dofs == b.dofs);
        Self {
            limits: self.limits.clone(),
            nodes,
        }
    }

    pub fn dofs(&self) -> impl Iterator<Item = usize> {
        self.nodes.iter().flat_map(|gauge| gauge.dofs.iter().copied())
    }

    /// `listed` has the unknown of each row, ascending.
    pub fn find_rows(&mut self, listed: &[usize]) {
        for gauge in &mut self.nodes {
            gauge.rows = gauge
                .dofs
                .iter()
                .map(|&dof| listed.partition_point(|&other| other < dof))
                .collect();
        }
    }

    /// A gauge's displacement over its limit, from that at each of its rows.
    pub fn ratio(&self, gauge: &Gauge, displacement: impl Fn(usize) -> f64) -> f64 {
        let limit = self.limits[gauge.limit];
        gauge
            .rows
            .iter()
            .map(|&row| (displacement(row) / limit).powi(2))
            .sum::<f64>()
            .sqrt()
    }
}
