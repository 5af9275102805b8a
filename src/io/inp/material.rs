//! The linear elastic materials of a deck, and the elements that are made of them.

use super::cards::{Card, excerpt};
use super::deck::Deck;
use super::element::Family;
use super::keywords::is_nonlinear_law;
use crate::error::{Error, Result};
use crate::warning::Warning;
use std::collections::HashMap;

const MOST_STOCKS: usize = 64;
/// An insert takes the part's Poisson's ratio if its own is so near.
const NEAR_POISSON: f64 = 0.05 + 1e-9;

#[derive(Clone, Copy, PartialEq)]
pub struct Material {
    pub young: f64,
    pub poisson: f64,
    pub density: Option<f64>,
    pub expansion: Option<f64>,
}

/// Elements of one material and thickness.
pub struct Stock<'a> {
    pub card: &'a Card,
    pub material: Material,
    /// 1 for solid elements.
    pub thickness: f64,
    /// Ascending.
    pub elements: Vec<u32>,
}

/// All sections of a deck.
pub struct Section<'a> {
    /// The one that is designed, and its thickness.
    pub material: Material,
    pub thickness: f64,
    pub family: Family,
    /// Ascending, with those of the inserts.
    pub elements: Vec<u32>,
    pub inserts: Vec<Stock<'a>>,
}

/// The cards under each `*MATERIAL`.
fn laws<'a>(deck: &Deck<'a>) -> Result<HashMap<String, Vec<&'a Card>>> {
    let (mut laws, mut name) = (HashMap::<_, Vec<_>>::new(), String::new());
    for &(card, _) in &deck.cards {
        if card.keyword == "MATERIAL" {
            name = card.needed("NAME")?;
            laws.entry(name.clone()).or_default();
        } else if is_nonlinear_law(card) || ["ELASTIC", "DENSITY", "EXPANSION"].contains(&&card.keyword[..]) {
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

fn expansion(card: &Card) -> Result<f64> {
    let is_plain = |(name, _): &(String, String)| {
        name == "ZERO" || name == "TYPE" && card.value(name).is_some_and(|kind| kind == "ISO")
    };
    if !card.parameters.iter().all(is_plain) {
        return Err(card.error("is not supported unless it is isotropic; give one coefficient"));
    }
    constants(card).map(|[expansion]| expansion)
}

/// Its expansion is read only if the part `is_heated`.
fn material(section: &Card, laws: &HashMap<String, Vec<&Card>>, is_heated: bool) -> Result<Material> {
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
        expansion: last("EXPANSION")
            .filter(|_| is_heated)
            .map(|card| expansion(card))
            .transpose()?,
    })
}

fn unsupported_type(card: &Card) -> Error {
    let name = excerpt(&card.value("TYPE").unwrap_or_default());
    card.error(format!(
        "of TYPE={name} is not supported; mesh the part with tetrahedra, wedges or bricks, or in 2D with plane elements"
    ))
}

/// The family of a section's elements, and their thickness.
fn form(deck: &Deck, card: &Card, elements: &[u32], known: Option<Family>) -> Result<(Family, f64)> {
    let family = |&number: &u32| {
        deck.element(number)
            .map(|own| own.kind.family)
            .ok_or_else(|| unsupported_type(deck.listed[number as usize].card))
    };
    let families: Vec<Family> = elements.iter().map(family).collect::<Result<_>>()?;
    if families.iter().any(|&family| family != known.unwrap_or(families[0])) {
        return Err(card.error("is not supported with a mix of solid, plane and shell elements; keep one kind"));
    }
    let given = card.rows.first().filter(|_| families[0] != Family::Solid);
    let given = given.map(|row| row.fields().real(0)).transpose()?;
    Ok((families[0], given.filter(|&thickness| thickness != 0.0).unwrap_or(1.0)))
}

/// An element belongs to the last section that lists it.
fn stocks<'a>(deck: &Deck<'a>) -> Result<(Option<Family>, Vec<Stock<'a>>)> {
    let (laws, is_heated) = (laws(deck)?, !deck.named(&["TEMPERATURE"]).is_empty());
    let (mut family, mut stocks, mut of_element) = (None, Vec::<Stock>::new(), vec![None; deck.listed.len()]);
    for (card, scope) in deck.named(&["SOLIDSECTION", "SHELLSECTION", "MEMBRANESECTION"]) {
        let mut elements = deck.elements.members(&card.needed("ELSET")?, scope, &card.place)?;
        elements.retain(|&element| !deck.listed[element as usize].is_attached());
        if elements.is_empty() {
            continue;
        }
        let (material, (own, thickness)) = (material(card, &laws, is_heated)?, form(deck, card, &elements, family)?);
        let known = stocks
            .iter()
            .position(|stock| (stock.material, stock.thickness) == (material, thickness));
        elements
            .iter()
            .for_each(|&element| of_element[element as usize] = known.or(Some(stocks.len())));
        stocks.extend(known.is_none().then_some(Stock {
            card,
            material,
            thickness,
            elements: Vec::new(),
        }));
        family = Some(own);
        if stocks.len() > MOST_STOCKS {
            return Err(card.error(format!(
                "brings more than {MOST_STOCKS} materials or thicknesses, which is not supported; use fewer"
            )));
        }
    }
    for (element, stock) in (0..).zip(of_element) {
        stock.inspect(|&stock| stocks[stock].elements.push(element));
    }
    stocks.retain(|stock| !stock.elements.is_empty());
    Ok((family, stocks))
}

impl<'a> Section<'a> {
    /// The material with the most room outside the `kept` elements is designed, and the others become inserts.
    pub fn read(deck: &Deck<'a>, name: &str, kept: &[u32], warnings: &mut Vec<Warning>) -> Result<Self> {
        let (family, mut inserts) = stocks(deck)?;
        let family =
            family.ok_or_else(|| Error::input(name, "no element has a *SOLID SECTION; add one, with a *MATERIAL"))?;
        let mut elements: Vec<u32> = inserts.iter().flat_map(|stock| &stock.elements).copied().collect();
        elements.sort_unstable();
        let room = |stock: &Stock| {
            let free = stock
                .elements
                .iter()
                .filter(|element| kept.binary_search(element).is_err());
            free.filter_map(|&element| deck.element(element))
                .map(|own| own.measure(&deck.points))
                .sum::<f64>()
        };
        let rooms: Vec<f64> = inserts.iter().skip(usize::from(inserts.len() == 1)).map(room).collect();
        let roomiest = (0..rooms.len()).min_by(|&a, &b| rooms[b].total_cmp(&rooms[a]));
        let Stock {
            material, thickness, ..
        } = inserts.remove(roomiest.unwrap_or(0));
        for Stock {
            card, material: own, ..
        } in &inserts
        {
            if (own.poisson - material.poisson).abs() > NEAR_POISSON {
                return Err(card.error(format!(
                    "brings a second material, \"{}\", which is not supported with a Poisson's ratio more than 0.05 from {}; bring them nearer",
                    excerpt(card.written("MATERIAL").unwrap_or_default()), material.poisson
                )));
            }
            let ratios = (own.poisson != material.poisson).then_some([own.poisson, material.poisson]);
            warnings.push(Warning::BecomesInsert {
                place: card.place.to_string(),
                ratios,
            });
        }
        let all = Self {
            material,
            thickness,
            family,
            elements,
            inserts,
        };
        all.check_others(deck, warnings).map(|()| all)
    }

    pub fn materials(&self) -> impl Iterator<Item = Material> {
        self.inserts.iter().map(|insert| insert.material).chain([self.material])
    }

    /// An element's thickness over the part's.
    pub fn thickness_share(&self, element: u32) -> f64 {
        let insert = self
            .inserts
            .iter()
            .find(|insert| insert.elements.binary_search(&element).is_ok());
        insert.map_or(1.0, |insert| insert.thickness / self.thickness)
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
            .filter(|listed| !listed.is_attached())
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

    pub fn check_plane_strain(&self, name: &str, warnings: &mut Vec<Warning>) -> Result<()> {
        if self.family != Family::PlaneStrain {
            return Ok(());
        }
        if self.material.poisson > 0.333 {
            return Err(Error::input(
                name,
                "plane strain (CPE) elements are not supported with a Poisson's ratio over 0.333; model a slice in 3D",
            ));
        }
        warnings.push(Warning::PlaneStrain { place: name.to_owned() });
        Ok(())
    }

    /// The material that acts alike in plane stress and in the part's thickness, which is what a 2D problem has.
    pub fn equivalent(&self, material: Material, thickness: f64) -> Material {
        let across = if self.family == Family::PlaneStrain {
            material.poisson
        } else {
            0.0
        };
        let share = thickness / self.thickness;
        Material {
            young: share * material.young / (1.0 - across * across),
            poisson: material.poisson / (1.0 - across),
            density: material.density.map(|density| share * density),
            expansion: material.expansion.map(|expansion| expansion * (1.0 + across)),
        }
    }
}
