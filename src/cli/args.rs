//! The command line.

use super::paths::default_folder;
use crate::api::export_deck::Meshing;
use crate::api::options::Options;
use crate::io::formats::three_mf::Unit;
use crate::problem::design::Design;
use crate::problem::file::Optimizer;
use crate::problem::file::choices::{Algorithm, Backend, parse};
use clap::{Args, Parser, Subcommand};
use std::path::PathBuf;

/// Finds the stiffest structure for a given amount of material, under many load cases.
#[derive(Parser)]
#[command(name = "loadpath", version, after_help = "Start with: loadpath run example:bridge")]
pub struct CommandLine {
    #[command(subcommand)]
    pub command: Command,
    /// Print exactly one JSON value on standard output
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Optimise a problem and write the results
    Run(Run),
    /// Give the exact compliance of a design
    Evaluate(Evaluate),
    /// Validate a problem, give its sizes and draw its set-up
    Check(Check),
    /// Make a problem of a CalculiX or Abaqus .inp deck
    Import(Import),
    /// Write a design as STL, as 3MF, as a deck for CalculiX, or a truss as DXF lines
    Export(Export),
    /// Compare algorithms and sample sizes over several seeds
    Study(Study),
    /// List the built-in examples, or print one
    Examples {
        /// The example to print
        name: Option<String>,
    },
    /// List the graphics adapters
    Devices,
    /// Time the GPU against the CPU on this computer
    Bench(Bench),
    /// Print the JSON Schema of problem files
    Schema,
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

impl Command {
    /// For a command whose solves ranks can share, a checksum that is the same for the ranks of one job.
    pub fn job(&self) -> Option<u32> {
        let folder = std::env::current_dir().unwrap_or_default();
        let name = match self {
            Self::Run(run) => folder
                .join(
                    run.flags
                        .out
                        .clone()
                        .unwrap_or_else(|| default_folder(&run.problem, "")),
                )
                .into_os_string(),
            // Without MPI each copy may check for itself.
            Self::Check(_) if !cfg!(feature = "mpi") => return None,
            Self::Evaluate(_) | Self::Check(_) => {
                std::env::args_os().skip(1).chain([folder.into_os_string()]).collect()
            }
            _ => return None,
        };
        Some(crc32fast::hash(name.as_encoded_bytes()))
    }
}

#[derive(Args)]
pub struct Run {
    /// A problem file, or example:NAME
    pub problem: PathBuf,
    #[command(flatten)]
    pub flags: RunFlags,
}

#[derive(Args)]
pub struct RunFlags {
    /// The folder for the results [default: out/NAME]; earlier results there are moved to a subfolder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Go on from the checkpoint in that folder
    #[arg(long)]
    pub resume: bool,
    /// Seconds between two checkpoints [default: 10, or more where saving is slow]
    #[arg(long, value_name = "SECONDS")]
    pub checkpoint_seconds: Option<f64>,
    /// Write the design every N steps, as a ParaView time series
    #[arg(long, value_name = "N")]
    pub snapshots: Option<usize>,
    /// Density: start from this design.npy or STL, resampled if it has another grid
    #[arg(long, value_name = "FILE")]
    pub start: Option<PathBuf>,
    /// Density: end with an estimate and a 95% interval from this many solves, in place of solving every case
    #[arg(long, value_name = "SOLVES", num_args = 0..=1, default_missing_value = "64")]
    pub estimate: Option<usize>,
    /// Density: do not analyse the part, which solves every case once more
    #[arg(long)]
    pub skip_part: bool,
    #[command(flatten)]
    pub modes: ModeFlags,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
#[group(skip)]
pub struct ModeFlags {
    /// Find the linear buckling factor of every case
    #[arg(long)]
    pub buckling: bool,
    /// Find this many of the lowest natural frequencies
    #[arg(long, value_name = "N")]
    pub modes: Option<usize>,
}

#[derive(Args)]
pub struct Evaluate {
    /// A problem file, or example:NAME
    pub problem: PathBuf,
    /// A design.npy, an STL or OBJ, or a truss.json
    #[arg(
        long,
        value_name = "FILE",
        required_unless_present = "uniform",
        conflicts_with = "uniform"
    )]
    pub design: Option<PathBuf>,
    /// The same density in every design cell, or the same area for every bar
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    pub uniform: Option<f64>,
    /// Density: also judge the solid that is made of the design, with the stress on its surface
    #[arg(long)]
    pub part: bool,
    #[command(flatten)]
    pub modes: ModeFlags,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Check {
    /// A problem file, or example:NAME
    pub problem: PathBuf,
    /// The folder for setup.png [default: out/NAME]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Predict the memory of each of this many MPI ranks [default: those that were started]
    #[arg(long, value_name = "N")]
    pub ranks: Option<usize>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Import {
    /// A CalculiX or Abaqus .inp file
    pub deck: PathBuf,
    /// The longest that a cell may be
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    pub cell_size: f64,
    /// The share of the mesh's volume that the design may fill
    #[arg(long, value_name = "V", required_unless_present = "stress")]
    pub volume_fraction: Option<f64>,
    /// A limit on the von Mises stress; without a volume fraction, the problem seeks the least material
    #[arg(long, value_name = "LIMIT")]
    pub stress: Option<f64>,
    /// A set of elements that stays solid; may be repeated
    #[arg(long, value_name = "ELSET")]
    pub keep: Vec<String>,
    /// A set of elements whose stress does not count; may be repeated
    #[arg(long, value_name = "ELSET")]
    pub ignore: Vec<String>,
    /// The folder for problem.json and its files [default: out/NAME-problem]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct Export {
    /// A problem file, or example:NAME
    pub problem: PathBuf,
    /// A design.npy, an STL or OBJ, or a truss.json
    #[arg(long, value_name = "FILE")]
    pub design: PathBuf,
    /// The file to write: .stl, .3mf, .inp or .dxf
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,
    /// .inp: a step for each of this many governing load cases [default: 10]
    #[arg(long, value_name = "N")]
    pub cases: Option<usize>,
    /// .inp: cells, the design cut at half density, or fitted, quadratic elements that follow the part, through gmsh [default: cells]
    #[arg(long, value_parser = parse::<Meshing>)]
    pub mesh: Option<Meshing>,
    /// .3mf: the problem's unit of length: um, mm, cm, m, in or ft [default: its units, or else mm, or m if the modulus is in pascals]
    #[arg(long, visible_alias = "units", value_parser = parse::<Unit>)]
    pub unit: Option<Unit>,
    /// .inp: add a *BUCKLE step for each of those cases, and choose them by their buckling factors too
    #[arg(long)]
    pub buckling: bool,
    /// .inp: add a *FREQUENCY step for this many modes
    #[arg(long, value_name = "N")]
    pub modes: Option<usize>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Study {
    /// A problem file, or example:NAME
    pub problem: PathBuf,
    /// The folder for the table and the plots [default: out/NAME-study]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The algorithms to compare [default: standard,stochastic,auto]
    #[arg(long, value_delimiter = ',', value_parser = parse::<Algorithm>, value_name = "LIST")]
    pub algorithms: Vec<Algorithm>,
    /// Sample sizes to try, such as 4,6,20
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    pub sample_sizes: Vec<usize>,
    /// Values of tau_step to try
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    pub step_tolerances: Vec<f64>,
    /// Truss: values of the discrete filter to try; 0 is none
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    pub discrete_filters: Vec<f64>,
    /// How many seeds, counted up from --seed
    #[arg(long, default_value_t = 5, value_name = "N")]
    pub seeds: u64,
    /// Steps between two exact gradients for cos theta and the KKT angle; 0 for none
    #[arg(long, default_value_t = 10, value_name = "N")]
    pub diagnose_every: usize,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Bench {
    /// A density problem file, or example:NAME
    #[arg(default_value = "example:bridge")]
    pub problem: PathBuf,
    /// Grids to time, such as 100x20x20,200x40x40 [default: 1, 2 and 4 times the file's along each axis; 1/2 and 1 without a GPU]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    pub cells: Vec<Cells>,
    /// Numbers of right-hand sides to solve at once
    #[arg(
        long,
        visible_alias = "samples",
        value_delimiter = ',',
        default_value = "1,6",
        value_name = "LIST"
    )]
    pub columns: Vec<usize>,
    /// Cell sizes to time, besides any --cells
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    pub cell_size: Vec<f64>,
    /// Time no whole runs
    #[arg(long)]
    pub kernels_only: bool,
    #[command(flatten)]
    pub machine: Machine,
}

/// Cell counts, as `128x64x64`.
#[derive(Clone)]
pub struct Cells(pub Vec<usize>);

impl std::str::FromStr for Cells {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let counts: Result<_, _> = text.split(['x', 'X', '×']).map(|count| count.trim().parse()).collect();
        counts
            .map(Self)
            .map_err(|_| "write whole numbers joined by x, such as 128x64x64")
    }
}

#[derive(Args)]
pub struct Machine {
    /// auto, gpu or cpu; gpu also takes a software adapter, and never falls back
    #[arg(long, default_value = "auto", value_parser = parse::<Backend>)]
    pub backend: Backend,
    /// The index of the adapter to use, or part of its name, as `loadpath devices` lists them
    #[arg(long, value_name = "INDEX|NAME")]
    pub adapter: Option<String>,
    /// The GPU memory that the solver may take, such as 6GB or 500MB [default: as `loadpath devices` lists it]
    #[arg(long, value_name = "SIZE", value_parser = crate::parallel::memory::parse)]
    pub gpu_memory: Option<u64>,
    /// CPU threads [default: the cores that this process was granted]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
}

#[derive(Args)]
pub struct Common {
    #[command(flatten)]
    pub machine: Machine,
    /// Under MPI, share one grid among the ranks in place of the columns
    #[arg(long)]
    pub split: bool,
    /// Cell counts in place of the file's, such as 128x64x64
    #[arg(long)]
    pub cells: Option<Cells>,
    /// The longest that a cell may be, in place of cell counts
    #[arg(long, value_name = "H", conflicts_with = "cells")]
    pub cell_size: Option<f64>,
    #[command(flatten)]
    pub optimizer: Optimizer,
}

impl Machine {
    pub fn options(&self) -> Options {
        Options {
            backend: self.backend,
            adapter: self.adapter.clone(),
            gpu_memory: self.gpu_memory,
            threads: self.threads,
            ..Options::default()
        }
    }
}

impl Common {
    pub fn options(&self) -> Options {
        Options {
            cells: self.cells.clone().map(|cells| cells.0),
            cell_size: self.cell_size,
            split: self.split,
            optimizer: self.optimizer.clone(),
            ..self.machine.options()
        }
    }
}

impl RunFlags {
    pub fn options(&self) -> crate::error::Result<Options> {
        Ok(Options {
            out: self.out.clone(),
            resume: self.resume,
            checkpoint_seconds: self.checkpoint_seconds,
            snapshots: self.snapshots,
            start: self.start.as_ref().map(Design::from_file).transpose()?,
            estimate: self.estimate,
            skip_part: self.skip_part,
            buckling: self.modes.buckling,
            modes: self.modes.modes,
            ..self.common.options()
        })
    }
}
