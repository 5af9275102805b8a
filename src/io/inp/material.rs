//! The one linear elastic material of a deck, and the elements that are made of it.

use super::cards::{Card, excerpt};
use super::deck::Deck;
use super::element::Family;
use super::keywords::is_nonlinear_law;
use crate::error::{Error, Result};
use crate::warning::Warning;
use std::collections::HashMap;

#[derive(Clone, Copy, PartialEq)]
pub struct Material {
    pub young: f64,
    pub poisson: f64,
    pub density: Option<f64>,
}

/// What all sections of a deck have in common.
pub struct Section {
    pub material: Material,
    pub family: Family,
    /// 1 for solid elements.
    pub thickness: f64,
    /// Ascending.
    pub elements: Vec<u32>,
}

/// The cards under each `*MATERIAL`.
fn laws<'a>(deck: &Deck<'a>) -> Result<HashMap<String, Vec<&'a Card>>> {
    let (mut laws, mut name) = (HashMap::<_, Vec<_>>::new(), String::new());
    for &(card, _) in &deck.cards {
        if card.keyword == "MATERIAL" {
            name = card.needed("NAME")?;
            laws.entry(name.clone()).or_default();
        } else if is_nonlinear_law(card) || card.keyword == "ELASTIC" || card.keyword == "DENSITY" {
            laws.entry(name.clone()).or_default().push(card);
        }
    }
    Ok(laws)
}

/// The first `N` numbers of a law, which must be the same at every temperature.
fn constants<const N: usize>(card: &Card) -> Result<[f64; N]> {
    let mut found = None;
    for fields in card.rows.iter().map(|row| row.fields()) {
        let mut own = [0.0; N];
        (0..N).try_for_each(|n| fields.real(n).map(|value| own[n] = value))?;
        if *found.get_or_insert(own) != own {
            return Err(card.error("is not supported with values that vary with the temperature; keep one row"));
        }
    }
    found
        .filter(|values| values[0] >= 0.0)
        .ok_or_else(|| card.error("needs a row with a positive value; add it"))
}

fn material(section: &Card, laws: &HashMap<String, Vec<&Card>>) -> Result<Material> {
    let name = section.needed("MATERIAL")?;
    let cards = laws.get(&name).ok_or_else(|| {
        section.error(format!(
            "names the material \"{}\", which is not defined; define it",
            excerpt(&name)
        ))
    })?;
    if let Some(law) = cards.iter().find(|card| is_nonlinear_law(card)) {
        return Err(law.error("is not supported: the material must be linear elastic; remove it, and give the yield stress as a limit with --stress"));
    }
    let last = |keyword: &str| cards.iter().rfind(|card| card.keyword == keyword);
    let elastic = last("ELASTIC")
        .ok_or_else(|| section.error("names a material without *ELASTIC; add its modulus and Poisson's ratio"))?;
    if let Some(kind) = elastic
        .value("TYPE")
        .filter(|kind| kind != "ISO" && kind != "ISOTROPIC")
    {
        return Err(elastic.error(format!(
            "with TYPE={} is not supported: the material must be isotropic; give one modulus",
            excerpt(&kind)
        )));
    }
    let [young, poisson] = constants(elastic)?;
    let density = last("DENSITY").map(|card| constants(card)).transpose()?;
    Ok(Material {
        young,
        poisson,
        density: density.map(|[density]| density).filter(|&density| density > 0.0),
    })
}

fn unsupported_type(card: &Card) -> Error {
    let name = excerpt(&card.value("TYPE").unwrap_or_default());
    card.error(format!(
        "of TYPE={name} is not supported; mesh the part with tetrahedra, wedges or bricks, or in 2D with plane elements"
    ))
}

impl Section {
    fn of_card(deck: &Deck, card: &Card, elements: Vec<u32>, material: Material) -> Result<Self> {
        let family = |&number: &u32| {
            deck.element(number)
                .map(|own| own.kind.family)
                .ok_or_else(|| unsupported_type(deck.listed[number as usize].card))
        };
        let families: Vec<Family> = elements.iter().map(family).collect::<Result<_>>()?;
        if families.iter().any(|&family| family != families[0]) {
            return Err(card.error("is not supported with a mix of solid, plane and shell elements; keep one kind"));
        }
        let given = card
            .rows
            .first()
            .filter(|_| families[0] != Family::Solid)
            .map(|row| row.fields().real(0))
            .transpose()?;
        Ok(Self {
            material,
            family: families[0],
            thickness: given.filter(|&thickness| thickness != 0.0).unwrap_or(1.0),
            elements,
        })
    }

    fn join(&mut self, other: Self, card: &Card) -> Result<()> {
        let second = if other.material != self.material {
            format!(
                "a second material, \"{}\"",
                excerpt(card.written("MATERIAL").unwrap_or_default())
            )
        } else if other.family != self.family {
            "a second kind of element".to_owned()
        } else if other.thickness != self.thickness {
            "a second thickness".to_owned()
        } else {
            self.elements.extend(other.elements);
            return Ok(());
        };
        Err(card.error(format!(
            "brings {second}, which is not supported; give all elements the same"
        )))
    }

    pub fn read(deck: &Deck, name: &str, warnings: &mut Vec<Warning>) -> Result<Self> {
        let (laws, mut all) = (laws(deck)?, None::<Self>);
        for (card, scope) in deck.named(&["SOLIDSECTION", "SHELLSECTION", "MEMBRANESECTION"]) {
            let mut elements = deck.elements.members(&card.needed("ELSET")?, scope, &card.place)?;
            elements.retain(|&element| !deck.listed[element as usize].is_reference());
            if elements.is_empty() {
                continue;
            }
            let own = Self::of_card(deck, card, elements, material(card, &laws)?)?;
            match &mut all {
                Some(all) => all.join(own, card)?,
                None => all = Some(own),
            }
        }
        let mut all =
            all.ok_or_else(|| Error::input(name, "no element has a *SOLID SECTION; add one, with a *MATERIAL"))?;
        all.elements.sort_unstable();
        all.elements.dedup();
        all.check_others(deck, warnings)?;
        Ok(all)
    }

    pub fn dim(&self) -> usize {
        if self.family == Family::Solid { 3 } else { 2 }
    }

    /// Meshers also list the faces and edges of a part, as elements without a section.
    fn check_others(&self, deck: &Deck, warnings: &mut Vec<Warning>) -> Result<()> {
        let others = (0..)
            .zip(&deck.listed)
            .filter(|listed| self.elements.binary_search(&listed.0).is_err());
        let others: Vec<_> = others
            .map(|listed| listed.1)
            .filter(|listed| !listed.is_reference())
            .collect();
        if let Some(bare) = others.iter().find(|listed| {
            listed
                .element
                .as_ref()
                .is_some_and(|element| element.kind.topology.dim >= self.dim())
        }) {
            return Err(bare
                .card
                .error("has elements without a section; add them to a *SOLID SECTION, or remove them"));
        }
        warnings.extend(others.first().map(|first| Warning::ElementsLeftOut {
            place: first.card.place.to_string(),
            count: others.len(),
        }));
        Ok(())
    }

    /// The material that is as stiff in plane stress, which is what a 2D problem has.
    pub fn in_plane_stress(&self, name: &str, warnings: &mut Vec<Warning>) -> Result<Material> {
        let Material {
            young,
            poisson,
            density,
        } = self.material;
        if self.family != Family::PlaneStrain {
            return Ok(self.material);
        }
        if poisson > 0.333 {
            return Err(Error::input(
                name,
                "plane strain (CPE) elements are not supported with a Poisson's ratio over 0.333; model a slice in 3D",
            ));
        }
        warnings.push(Warning::PlaneStrain { place: name.to_owned() });
        Ok(Material {
            young: young / (1.0 - poisson * poisson),
            poisson: poisson / (1.0 - poisson),
            density,
        })
    }
}
