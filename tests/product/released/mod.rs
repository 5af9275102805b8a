//! What was released keeps working. Never edit a program here to make it compile, or write `data/formats/` again.

mod files;
mod program_0_1;
mod program_0_2;
