//! The order of the source: folders import only downwards, and no files import each other in a circle.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Each may import only those on earlier rows. docs/architecture.md has the same table.
const ORDER: &[&[&str]] = &[
    &["error", "figures"],
    &["warning"],
    &["parallel"],
    &["linalg"],
    &["geometry"],
    &["problem"],
    &["fem"],
    &["loads", "solver"],
    &["optimise"],
    &["density", "truss"],
    &["io"],
    &["api"],
    &["cli"],
];

/// A module's path below the crate.
type Module = Vec<String>;
type Imports = BTreeSet<(Module, Module)>;

fn read_sources(folder: &Path, module: &[String], sources: &mut BTreeMap<Module, String>) {
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let child = [module, &[name.to_owned()]].concat();
        if path.is_dir() {
            read_sources(&path, &child, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let own = if name == "mod" { module.to_vec() } else { child };
            sources.insert(own, std::fs::read_to_string(&path).unwrap());
        }
    }
}

/// Every path of two or more names, in `use` lines, in code and in macros alike, with braces expanded. An inline
/// module's paths start with its depth in `super`, which is taken off.
fn paths(tokens: TokenStream, prefix: &[String], depth: usize, found: &mut Vec<Vec<String>>) {
    let mut path = prefix.to_vec();
    let mut colons = 2;
    let mut last_words = [String::new(), String::new()];
    for token in tokens.into_iter().map(Some).chain([None]) {
        match token {
            Some(TokenTree::Punct(mark)) if mark.as_char() == ':' => colons += 1,
            Some(TokenTree::Group(group)) if colons == 2 && path.len() > prefix.len() => {
                paths(
                    group.stream(),
                    &std::mem::replace(&mut path, prefix.to_vec()),
                    depth,
                    found,
                );
            }
            Some(TokenTree::Ident(name)) if colons == 2 => {
                path.push(name.to_string());
                last_words = [std::mem::take(&mut last_words[1]), name.to_string()];
                colons = 0;
            }
            other => {
                let ended = std::mem::replace(&mut path, prefix.to_vec());
                let supers = ended.iter().take_while(|name| *name == "super").count();
                if ended.len() > prefix.len().max(1) || supers > depth {
                    found.push(ended[supers.min(depth)..].to_vec());
                }
                colons = 2;
                match other {
                    Some(TokenTree::Ident(name)) => {
                        path.push(name.to_string());
                        last_words = [std::mem::take(&mut last_words[1]), name.to_string()];
                        colons = 0;
                    }
                    // `pub(super)` imports nothing.
                    Some(TokenTree::Group(_)) if last_words[1] == "pub" => last_words = Default::default(),
                    Some(TokenTree::Group(group)) => {
                        let inline_module = group.delimiter() == Delimiter::Brace && last_words[0] == "mod";
                        paths(group.stream(), &[], depth + usize::from(inline_module), found);
                        last_words = Default::default();
                    }
                    _ => last_words = Default::default(),
                }
            }
        }
    }
}

/// Which module imports which. The crate's root is the empty path.
fn imports(sources: &BTreeMap<Module, String>) -> Imports {
    let mut imports = Imports::new();
    for (module, text) in sources
        .iter()
        .filter(|source| source.0 != &["lib"] && source.0 != &["main"])
    {
        let mut found = Vec::new();
        paths(text.parse().unwrap(), &[], 0, &mut found);
        for path in found {
            let supers = path.iter().take_while(|name| *name == "super").count();
            let mut target = match path.first() {
                Some(first) if first == "crate" => path[1..].to_vec(),
                _ => [&module[..module.len() - supers], &path[supers..]].concat(),
            };
            while !target.is_empty() && !sources.contains_key(&target) {
                target.pop();
            }
            if target != *module {
                imports.insert((module.clone(), target));
            }
        }
    }
    imports
}

fn against_the_order(imports: &Imports) -> Vec<String> {
    let row = |module: &Module| {
        ORDER
            .iter()
            .position(|row| module.first().is_some_and(|top| row.contains(&&top[..])))
    };
    let allowed = |from: &Module, to: &Module| match (row(from), row(to)) {
        (Some(upper), Some(lower)) => lower < upper || from[0] == to[0],
        _ => false,
    };
    let wrong = imports.iter().filter(|(from, to)| !allowed(from, to));
    wrong
        .map(|(from, to)| format!("{} imports crate::{}", from.join("::"), to.join("::")))
        .collect()
}

/// The imports that lie on a circle, among the files and subfolders of any one folder.
fn circles(imports: &Imports) -> Imports {
    let between_siblings = |(from, to): &(Module, Module)| {
        let depth = 1 + from.iter().zip(to).take_while(|(a, b)| a == b).count();
        (
            from[..depth.min(from.len())].to_vec(),
            to[..depth.min(to.len())].to_vec(),
        )
    };
    // Unit tests may look at anything around them.
    let outside_tests = imports
        .iter()
        .filter(|(from, to)| !from.iter().chain(to).any(|name| name == "tests"));
    let edges: Imports = outside_tests.map(between_siblings).collect();
    // A folder's own mod.rs is one file among those in it, so each folder is looked at alone.
    let folder = |(from, to): &(Module, Module)| {
        let longer = if from.len() > to.len() { from } else { to };
        longer[..longer.len() - 1].to_vec()
    };
    let closes = |edge: &&(Module, Module)| {
        let mut reached = BTreeSet::from([&edge.1]);
        for _ in 0..edges.len() {
            let onward = edges
                .iter()
                .filter(|next| reached.contains(&next.0) && folder(next) == folder(edge));
            let more: Vec<_> = onward.map(|next| &next.1).filter(|to| !reached.contains(to)).collect();
            if more.is_empty() {
                break;
            }
            reached.extend(more);
        }
        reached.contains(&edge.0)
    };
    edges.iter().filter(closes).cloned().collect()
}

fn sources() -> BTreeMap<Module, String> {
    let mut sources = BTreeMap::new();
    read_sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut sources);
    sources
}

#[test]
fn folders_import_only_downwards_and_never_in_a_circle() {
    let imports = imports(&sources());
    assert_eq!(against_the_order(&imports), Vec::<String>::new());
    assert_eq!(circles(&imports), Imports::new());
}

#[test]
fn a_wrong_import_is_noticed_however_it_is_written() {
    let with = |module: &str, line: &str| {
        let mut sources = sources();
        *sources
            .get_mut(&module.split("::").map(str::to_owned).collect::<Module>())
            .unwrap() += line;
        imports(&sources)
    };
    for line in [
        "use crate::io::npy;",
        "use crate::{error::Error, io::{self, npy}};",
        "use super::super::io::*;",
        "use crate::Options;",
        "fn f() { format!(\"{}\", crate::loads::rank::f()) }",
        "mod inner { use super::super::super::io; }",
    ] {
        assert_ne!(
            against_the_order(&with("solver::cg", line)),
            Vec::<String>::new(),
            "{line}"
        );
    }
    for (module, line) in [
        ("loads::sampling::deflation", "use super::estimator::Estimator;"),
        ("solver::multigrid::lattice", "use crate::solver::cpu::product;"),
        ("density::transform", "const NEW: usize = mirror::new;"),
    ] {
        assert_ne!(circles(&with(module, line)), Imports::new(), "{line}");
    }
}
