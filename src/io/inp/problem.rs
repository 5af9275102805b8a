//! From a deck to a problem file, and the files that it names.

use super::body::Body;
use super::cards::{self, excerpt, normal};
use super::couplings::Couplings;
use super::deck::Deck;
use super::loads::Case;
use super::material::Section;
use super::piece::{self, Piece};
use super::steps::{self, History};
use super::tractions::Load;
use super::{cells, supports};
use crate::error::{Error, Result, require};
use crate::fem::rigid::Resultant;
use crate::geometry::grid::AXES;
use crate::geometry::patch::Patch;
use crate::io::formats::obj;
use crate::problem::definition::Action;
use crate::problem::read::files::Attached;
use crate::warning::Warning;
use serde_json::{Map, Value, json};
use std::collections::HashMap;
use std::path::Path;

const DOMAIN: &str = "domain.obj";
const PATCHES: &str = "patches.obj";
/// In cell sizes.
const FILTER_RADIUS: f64 = 2.0;

/// What a deck does not say.
pub struct Request<'a> {
    pub cell_size: f64,
    pub volume_fraction: Option<f64>,
    pub stress: Option<f64>,
    /// The sets of elements that stay solid, and those whose stress does not count.
    pub keep: &'a [String],
    pub ignore: &'a [String],
}

pub struct Converted {
    pub problem: Value,
    pub files: Attached,
    pub elements: usize,
    pub volume: f64,
    /// The sets of elements that share no node.
    pub parts: usize,
    /// Of each step's loads in the deck, without any weight.
    pub resultants: Vec<Resultant>,
}

/// Turns geometry into regions, and collects the files that those name.
struct Regions<'a> {
    body: &'a Body<'a>,
    files: Attached,
    /// The group of each patch, by its statements.
    groups: HashMap<String, String>,
    named: Map<String, Value>,
}

impl Regions<'_> {
    fn patch(&mut self, patch: &Patch, kind: &str) -> Value {
        let number = self.groups.len() + 1;
        let group = self
            .groups
            .entry(obj::statements(patch))
            .or_insert_with_key(|statements| {
                self.files
                    .entry(PATCHES.to_owned())
                    .or_default()
                    .extend(format!("o {kind}-{number}\n{statements}").bytes());
                format!("{kind}-{number}")
            });
        json!({ "patch": PATCHES, "group": group })
    }

    /// Files are numbered, since a set's name need not suit a file.
    fn mesh(&mut self, surface: &Patch) -> Value {
        let name = format!(
            "region-{}.obj",
            self.files.keys().filter(|name| name.starts_with("region")).count() + 1
        );
        self.files.insert(name.clone(), obj::statements(surface).into_bytes());
        json!({ "mesh": name })
    }

    /// Names the region of a set of elements. That of an instance may be given without the instance's name.
    fn set(&mut self, name: &str, flag: &str) -> Result<Value> {
        let (sets, wanted) = (&self.body.deck.elements.sets, normal(name));
        let is_meant = |own: &str| {
            own == wanted || !sets.contains_key(&wanted) && own.rsplit_once('.').is_some_and(|own| own.1 == wanted)
        };
        let mut elements: Vec<u32> = sets
            .iter()
            .filter(|set| is_meant(set.0))
            .flat_map(|set| set.1)
            .copied()
            .collect();
        elements.retain(|&element| self.body.has_element(element));
        elements.sort_unstable();
        elements.dedup();
        if elements.is_empty() {
            let mut names: Vec<String> = sets.keys().map(|name| excerpt(name)).collect();
            names.sort_unstable();
            names.truncate(30);
            return Err(Error::input(
                flag,
                format!(
                    "no set of the part's elements is named \"{}\"; the deck has: {}",
                    excerpt(name),
                    names.join(", ")
                ),
            ));
        }
        if !self.named.contains_key(&wanted) {
            let region = self.mesh(&self.body.region(&elements));
            self.named.insert(wanted.clone(), region);
        }
        Ok(wanted.into())
    }

    fn force(&mut self, Load { patch, action }: &Load) -> Value {
        let (dim, mut entry) = (self.body.dim, json!({ "at": self.patch(patch, "load") }));
        match *action {
            Action::Pressure(pressure) => entry["pressure"] = pressure.into(),
            Action::Bearing(force) => entry["bearing"] = force[..dim].into(),
            Action::Resultant { force, moment, about } => {
                entry["force"] = force[..dim].into();
                if moment != [0.0; 3] {
                    entry["moment"] = if dim == 2 { moment[2].into() } else { moment[..].into() };
                }
                about.inspect(|about| entry["about"] = about[..dim].into());
            }
        }
        entry
    }

    fn supports(
        &mut self,
        couplings: &Couplings,
        history: &History,
        cell_size: f64,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Value>> {
        let (body, mut entries) = (self.body, Vec::new());
        let (nodes, is_held) = supports::held_nodes(body, couplings, &history.held)?;
        for (coupling, _) in couplings
            .all
            .iter()
            .zip(is_held)
            .filter(|own| own.0.is_rigid && !own.1)
            .take(10)
        {
            let (place, card) = (coupling.card.place.to_string(), coupling.card.title.to_string());
            warnings.push(Warning::NotRigid { place, card });
        }
        for support in supports::supports(body, &nodes, cell_size.powi(body.dim as i32) * body.section.thickness) {
            let fix: Vec<char> = support.axes.iter().map(|&axis| AXES[axis]).collect();
            entries.push(json!({ "at": self.patch(&support.patch, "support"), "fix": fix }));
            entries.extend(
                support
                    .volume
                    .map(|surface| json!({ "at": self.mesh(&surface), "fix": fix })),
            );
        }
        Ok(entries)
    }

    fn load_case(&mut self, name: &str, case: &Case) -> Value {
        let mut forces: Vec<Value> = case.loads.iter().map(|load| self.force(load)).collect();
        if forces.is_empty() {
            // The step is a case all the same, as of the part's weight alone.
            let patch = piece::patch([&Piece::node(self.body.boundary[0].corners[0])], &self.body.points);
            forces.push(self.force(&Load {
                patch,
                action: Action::Resultant {
                    force: [0.0; 3],
                    moment: [0.0; 3],
                    about: None,
                },
            }));
        }
        json!({ "name": name, "forces": forces })
    }

    fn domain(&mut self, volume: f64, cell_size: f64) -> Value {
        let Body {
            section,
            dim,
            boundary,
            points,
            ..
        } = self.body;
        self.files.insert(
            DOMAIN.to_owned(),
            obj::statements(&self.body.region(&section.elements)).into_bytes(),
        );
        let counts = cells::fitted(
            &piece::patch(boundary, points),
            *dim,
            volume / section.thickness,
            cell_size,
        );
        json!({ "mesh": DOMAIN, "cell_size": counts.is_none().then_some(cell_size), "cells": counts, "thickness": (*dim == 2).then_some(section.thickness) })
    }
}

fn drop_nulls(value: &mut Value) {
    if let Value::Object(map) = value {
        map.retain(|_, value| {
            drop_nulls(value);
            !value.is_null() && *value != json!([]) && *value != json!({})
        });
    }
}

/// The deck's heading, or else the name of its file.
fn title(deck: &Deck, path: &Path) -> String {
    let heading = deck
        .named(&["HEADING"])
        .into_iter()
        .find_map(|card| card.0.rows.first());
    let stem = || path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    heading.map_or_else(stem, |row| excerpt(&row.text))
}

pub fn convert(path: &Path, request: &Request, warnings: &mut Vec<Warning>) -> Result<Converted> {
    let (name, cards, cell_size) = (path.display().to_string(), cards::read(path)?, request.cell_size);
    let deck = Deck::read(&cards)?;
    let section = Section::read(&deck, &name, warnings)?;
    let body = Body::new(&deck, &section, &name)?;
    let couplings = Couplings::read(&body)?;
    let history = steps::read(&body, &couplings, &name, warnings)?;
    let (material, volume) = (section.in_plane_stress(&name, warnings)?, body.volume(&body.boundary));
    require!(
        volume.is_normal(),
        name,
        "the elements enclose no volume; check the coordinates of the nodes and of the instances"
    );
    let mut regions = Regions {
        body: &body,
        files: Attached::new(),
        groups: HashMap::new(),
        named: Map::new(),
    };
    let supports = regions.supports(&couplings, &history, cell_size, warnings)?;
    require!(!supports.is_empty(), name, "no *BOUNDARY holds the part; add supports");
    let (mut load_cases, mut resultants) = (Vec::new(), Vec::new());
    for step in &history.steps {
        let case = Case::new(&body, &couplings, &step.loads, cell_size, warnings)?;
        load_cases.push(regions.load_case(&step.name, &case));
        resultants.push(case.resultant);
    }
    let mut sets = |names: &[String], flag| {
        names
            .iter()
            .map(|name| regions.set(name, flag))
            .collect::<Result<Vec<_>>>()
    };
    let (solid, ignore) = (sets(request.keep, "--keep")?, sets(request.ignore, "--ignore")?);
    let mut problem = json!({
        "format": 1,
        "title": title(&deck, path),
        "method": "density",
        "domain": regions.domain(volume, cell_size),
        "material": { "young": material.young, "poisson": material.poisson, "density": material.density },
        "volume_fraction": request.volume_fraction,
        "limits": { "stress": request.stress, "ignore": ignore },
        "filter": { "radius": FILTER_RADIUS * cell_size },
        "regions": regions.named,
        "solid": solid,
        "gravity": (history.gravity != [0.0; 3]).then(|| &history.gravity[..body.dim]),
        "supports": supports,
        "load_cases": load_cases,
    });
    drop_nulls(&mut problem);
    Ok(Converted {
        problem,
        files: regions.files,
        elements: section.elements.len(),
        volume,
        parts: body.parts(),
        resultants,
    })
}
