//! The text of a deck as cards: a keyword line with its parameters, and the rows of data under it.

use crate::error::{Error, Result, require};
use crate::problem::read::files::read_limited;
use crate::problem::read::text::decode;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Of a deck with all its includes, each counted as often as it is included.
const MOST_BYTES: u64 = 512 << 20;
const MOST_INCLUDES: usize = 2000;
const DEEPEST_INCLUDE: usize = 64;

#[derive(Clone)]
pub struct Place {
    file: Rc<str>,
    line: usize,
}

impl std::fmt::Display for Place {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}, line {}", self.file, self.line)
    }
}

pub struct Row {
    pub place: Place,
    pub text: Box<str>,
}

pub struct Card {
    pub place: Place,
    /// As by [`normal`], and in capitals with its blanks and its star.
    pub keyword: String,
    pub title: String,
    /// Each name as by [`normal`], with its value as written.
    pub parameters: Vec<(String, String)>,
    pub rows: Vec<Row>,
}

/// CalculiX ignores blanks and letter case.
pub fn normal(text: &str) -> String {
    text.chars()
        .filter(|&c| !c.is_whitespace() && c != '"')
        .flat_map(char::to_uppercase)
        .collect()
}

/// Enough of a user's text for a message.
pub fn excerpt(text: &str) -> String {
    text.trim().chars().take(80).collect()
}

fn split(text: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let parts = text.split(move |c| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    });
    parts.map(str::trim)
}

/// The fields of a row. Those that it lacks are empty.
pub struct Fields<'a> {
    pub place: &'a Place,
    pub all: Vec<&'a str>,
}

impl Row {
    pub fn fields(&self) -> Fields<'_> {
        let mut all: Vec<&str> = split(&self.text).collect();
        while all.pop_if(|last| last.is_empty()).is_some() {}
        Fields {
            place: &self.place,
            all,
        }
    }
}

impl<'a> Fields<'a> {
    pub fn text(&self, number: usize) -> &'a str {
        self.all.get(number).copied().unwrap_or_default()
    }

    /// In any of Fortran's spellings. An empty field is 0.
    pub fn real(&self, number: usize) -> Result<f64> {
        let text = self.text(number);
        let value = text.parse().ok().or_else(|| {
            let mut plain = normal(text).replace('D', "E");
            if let Some(sign) = plain.rfind(['+', '-']).filter(|&at| at > 0 && !plain.contains('E')) {
                plain.insert(sign, 'E');
            }
            if plain.is_empty() {
                Some(0.0)
            } else {
                plain.parse().ok()
            }
        });
        value
            .filter(|value: &f64| value.abs() <= 1e30)
            .ok_or_else(|| self.wrong(number, "a number up to 1e30"))
    }

    pub fn whole(&self, number: usize) -> Result<u64> {
        self.text(number)
            .parse()
            .map_err(|_| self.wrong(number, "a whole number"))
    }

    pub fn point(&self, first: usize) -> Result<[f64; 3]> {
        Ok([self.real(first)?, self.real(first + 1)?, self.real(first + 2)?])
    }

    fn wrong(&self, number: usize, wanted: &str) -> Error {
        let text = excerpt(self.text(number));
        Error::input(
            self.place,
            format!(
                "field {} is \"{text}\", but must be {wanted}; set the fields apart by commas",
                number + 1
            ),
        )
    }
}

impl Card {
    fn parse(text: &str, place: Place) -> Self {
        let mut parts = split(text);
        let title = parts.next().unwrap_or_default();
        let parameter = |part: &str| {
            let (name, value) = part.split_once('=').unwrap_or((part, ""));
            (normal(name), value.trim().trim_matches('"').to_owned())
        };
        Self {
            place,
            keyword: normal(&title[1..]),
            title: excerpt(title).to_uppercase(),
            parameters: parts.filter(|part| !part.is_empty()).map(parameter).collect(),
            rows: Vec::new(),
        }
    }

    /// The fields of each row that has any.
    pub fn filled_rows(&self) -> impl Iterator<Item = Fields<'_>> {
        self.rows
            .iter()
            .map(Row::fields)
            .filter(|fields| !fields.all.is_empty())
    }

    pub fn written(&self, parameter: &str) -> Option<&str> {
        self.parameters
            .iter()
            .find(|own| own.0 == parameter)
            .map(|own| &own.1[..])
    }

    pub fn value(&self, parameter: &str) -> Option<String> {
        self.written(parameter).map(normal)
    }

    pub fn needed(&self, parameter: &str) -> Result<String> {
        let value = self.value(parameter).filter(|value| !value.is_empty());
        value.ok_or_else(|| self.error(format!("has no {parameter}=; add it")))
    }

    pub fn error(&self, rest: impl std::fmt::Display) -> Error {
        Error::input(&self.place, format!("{} {rest}", self.title))
    }
}

#[derive(Default)]
struct Reader {
    cards: Vec<Card>,
    /// The files that are being read, the deck's own first.
    open: Vec<PathBuf>,
    bytes: u64,
    includes: usize,
}

pub fn read(path: &Path) -> Result<Vec<Card>> {
    let mut reader = Reader::default();
    reader.file(path)?;
    require!(
        !reader.cards.is_empty(),
        path.display(),
        "has no keyword such as *NODE; give a CalculiX or Abaqus .inp deck"
    );
    Ok(reader.cards)
}

impl Reader {
    fn file(&mut self, path: &Path) -> Result<()> {
        let bytes = read_limited(path, MOST_BYTES)?;
        self.bytes += bytes.len() as u64;
        require!(
            self.bytes <= MOST_BYTES,
            path.display(),
            "brings the deck over the limit of {} MiB; use a coarser mesh",
            MOST_BYTES >> 20
        );
        self.open.push(path.canonicalize().unwrap_or_else(|_| path.to_owned()));
        let (text, file) = (decode(&bytes), Rc::<str>::from(path.display().to_string()));
        drop(bytes);
        let lines = (1..).zip(text.lines().map(str::trim));
        let mut lines = lines
            .filter(|(_, text)| !text.is_empty() && !text.starts_with("**"))
            .peekable();
        while let Some((line, text)) = lines.next() {
            let place = Place {
                file: file.clone(),
                line,
            };
            if !text.starts_with('*') {
                self.cards.last_mut().into_iter().for_each(|card| {
                    card.rows.push(Row {
                        place: place.clone(),
                        text: text.into(),
                    })
                });
                continue;
            }
            let mut text = text.to_owned();
            // A comma may also just end a keyword line.
            let goes_on = |next: &(usize, &str)| {
                !next.1.starts_with('*') && (next.1.contains('=') || normal(next.1) == "GENERATE")
            };
            while text.ends_with(',')
                && let Some(next) = lines.next_if(goes_on)
            {
                text += next.1;
            }
            self.card(Card::parse(&text, place), path)?;
        }
        self.open.pop();
        Ok(())
    }

    fn card(&mut self, card: Card, within: &Path) -> Result<()> {
        let (place, input) = (
            card.place.clone(),
            card.written("INPUT").map(|name| name.replace('\\', "/")),
        );
        if card.keyword == "INCLUDE" {
            card.needed("INPUT")?;
        } else if matches!(&card.keyword[..], "NODE" | "ELEMENT") {
            self.cards.push(card);
        } else {
            self.cards.push(card);
            return Ok(());
        }
        input.map_or(Ok(()), |name| self.include(&name, within, &place))
    }

    /// CalculiX looks in the deck's folder. A file beside the one that includes it is found too.
    fn include(&mut self, name: &str, within: &Path, place: &Place) -> Result<()> {
        let beside = |file: &Path| file.parent().unwrap_or(file).join(name);
        let found = [beside(&self.open[0]), beside(within)]
            .into_iter()
            .find(|path| path.is_file());
        let name = excerpt(name);
        let path = found.ok_or_else(|| {
            Error::input(
                place,
                format!("*INCLUDE names \"{name}\", which is no file; put it beside the deck"),
            )
        })?;
        let is_open = path.canonicalize().is_ok_and(|path| self.open.contains(&path));
        require!(
            !is_open,
            place,
            "*INCLUDE of \"{name}\" makes a loop, as that file is being read already; remove it"
        );
        self.includes += 1;
        require!(
            self.includes <= MOST_INCLUDES && self.open.len() <= DEEPEST_INCLUDE,
            place,
            "*INCLUDE passes the limit of {MOST_INCLUDES} includes, nested {DEEPEST_INCLUDE} deep; join some of the files"
        );
        self.file(&path)
    }
}
