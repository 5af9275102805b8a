//! CalculiX and Abaqus input decks: `import` reads one into a problem, and `export` writes a part as one.
//!
//! A deck is read in stages: text to [`cards`], those to a [`deck`] of nodes, elements and sets, its material and its
//! steps, and all of that to the files of a [`problem`].

mod attached;
mod body;
mod cards;
mod carry_over;
mod cells;
mod couplings;
mod deck;
mod element;
mod equations;
pub mod fitted;
mod gravity;
mod instances;
mod keywords;
mod labels;
mod loads;
mod local_axes;
mod material;
mod piece;
pub mod problem;
mod regions;
mod sheet;
mod steps;
mod supports;
mod systems;
mod temperatures;
mod tractions;
pub mod write;

#[cfg(test)]
mod tests;
