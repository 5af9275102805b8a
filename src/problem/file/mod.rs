//! The problem file, as written. The doc comments here are also the descriptions in its JSON Schema.

pub mod actions;
pub mod choices;
pub mod limits;
pub mod loads;
pub mod making;
pub mod named;
pub mod numbers;
pub mod projection;
pub mod region;
pub mod supports;
pub mod truss;
pub mod units;

use actions::{Action, Combination};
use choices::{Algorithm, ElementKind, LinearSolver, parse};
use limits::Limits;
use loads::{Force, LoadCase};
use making::{Direction, Overhang};
use named::Named;
use numbers::Numbers;
use projection::{Projection, ProjectionKey};
use region::{Axis, Region};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use supports::{Insert, Mass, Support};

/// A loadpath problem, in any consistent units.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a problem: an object in braces")]
#[schemars(title = "loadpath problem")]
pub struct File {
    /// For editors; carries no meaning.
    #[serde(rename = "$schema", default, skip_serializing)]
    _schema: Option<String>,
    /// The version of this format: 1.
    pub format: u64,
    /// A heading for the results.
    pub title: Option<String>,
    /// For readers; carries no meaning.
    #[serde(rename = "description", default, skip_serializing)]
    _description: Option<String>,
    pub method: Method,
    pub units: Option<units::Units>,
    pub domain: Domain,
    pub material: Material,
    pub element: Option<ElementKind>,
    /// Regions by name. A name then stands wherever a region does.
    pub regions: Option<Named<Region>>,
    /// May be left out if every entry of `load_cases` has its own.
    #[serde(default)]
    pub supports: Vec<Support>,
    /// The nodes of each region move as one body.
    #[serde(default)]
    pub rigid: Vec<Region>,
    /// Density: solid regions of other materials.
    #[serde(default)]
    pub inserts: Vec<Insert>,
    #[serde(default)]
    pub masses: Vec<Mass>,
    /// May be left out if there are combinations, permanent forces or gravity, or if the frequency is limited or is the objective.
    #[serde(default)]
    pub load_cases: Vec<LoadCase>,
    /// Loads by name, for `combinations`.
    pub actions: Option<Named<Action>>,
    #[serde(default)]
    pub combinations: Vec<Combination>,
    /// Forces that act in every load case, such as a dead load.
    #[serde(default)]
    pub permanent_forces: Vec<Force>,
    /// The acceleration that gives the structure its own weight in every case. Needs `material.density`.
    pub gravity: Option<Vec<f64>>,
    pub objective: Option<Objective>,
    /// Asks for the least material that keeps the objective under this, in place of a volume.
    pub compliance_limit: Option<f64>,
    pub limits: Option<Limits>,
    /// Truss: the least area of a bar. No bar is then removed.
    #[serde(alias = "min_area")]
    pub least_area: Option<f64>,
    pub section: Option<truss::SectionKey>,
    /// Truss: each bar costs as if it were longer by this, which gives fewer members.
    pub joint_cost: Option<f64>,
    /// Truss: after the layout, free joints move to where they save material.
    pub move_nodes: Option<bool>,
    /// Density: cells whose centre lies in one of these are solid. Solid wins over void.
    #[serde(default)]
    pub solid: Vec<Region>,
    /// Density: cells whose centre lies in one of these are empty. Truss: no node lies in them and no bar crosses them.
    #[serde(default)]
    pub void: Vec<Region>,
    /// Density: the mean physical density over the cells that are not void.
    pub volume_fraction: Option<f64>,
    /// Truss: the sum of length times area.
    pub volume: Option<f64>,
    pub filter: Option<Filter>,
    /// Density: the penalty, or a list of them for continuation. The default is `[1, 2, 3]`.
    pub penalty: Option<Numbers>,
    /// Density: axes about whose mid-plane the design is symmetric.
    #[serde(default)]
    pub mirror: Vec<Axis>,
    /// Density: the axis along which the design has a constant section.
    pub extrude: Option<Axis>,
    pub overhang: Option<Overhang>,
    /// Density: the part can be drawn from a mould. An axis means two halves; with a sign it means one, drawn that way.
    pub draw: Option<Direction>,
    /// Density: no member of the part is thinner than this length.
    pub min_thickness: Option<f64>,
    /// Density: no hollow corner of the part's free surface has a smaller radius.
    pub fillet: Option<f64>,
    pub interpolation: Option<Interpolation>,
    pub projection: Option<ProjectionKey>,
    #[serde(default)]
    pub optimizer: Optimizer,
}

impl File {
    pub fn penalties(&self) -> Vec<f64> {
        match (&self.penalty, self.method) {
            (Some(penalty), _) => penalty.list(),
            (None, Method::Density) => vec![1.0, 2.0, 3.0],
            (None, Method::Truss) => vec![1.0],
        }
    }

    /// The lower one, if those in tension and in compression differ.
    pub fn stress_limit(&self) -> Option<f64> {
        self.limits.as_ref()?.least_stress()
    }

    /// Whether buckling is limited, or is the objective.
    pub fn seeks_buckling(&self) -> bool {
        self.objective == Some(Objective::Buckling) || self.limits.as_ref().is_some_and(|own| own.buckling.is_some())
    }

    /// Likewise the lowest frequency.
    pub fn seeks_frequency(&self) -> bool {
        self.objective == Some(Objective::Frequency) || self.limits.as_ref().is_some_and(|own| own.frequency.is_some())
    }

    pub fn has_loads(&self) -> bool {
        !self.load_cases.is_empty() || !self.combinations.is_empty() || self.has_permanent_loads()
    }

    pub fn has_permanent_loads(&self) -> bool {
        !self.permanent_forces.is_empty() || self.gravity.is_some()
    }

    /// The entries of `load_cases` and then those of the actions, each with its place.
    pub fn entries(&self) -> impl Iterator<Item = (String, &LoadCase)> {
        let actions = self.actions.iter().flat_map(|named| &named.0);
        let of_actions = actions.flat_map(|(name, own)| {
            own.lists()
                .map(move |(key, list)| (format!("actions.{name}.{key}"), list))
        });
        let lists = [("load_cases".to_owned(), &self.load_cases[..])]
            .into_iter()
            .chain(of_actions);
        lists.flat_map(|(key, list)| {
            (0..)
                .zip(list)
                .map(move |(number, entry)| (format!("{key}[{number}]"), entry))
        })
    }

    /// Whether the steps must keep to limits. Under a least area, scaling cannot meet a compliance limit.
    pub fn is_limited(&self) -> bool {
        self.limits.as_ref().is_some_and(Limits::any)
            || self.objective.is_some_and(|own| !own.is_compliance())
            || self.least_area.is_some() && self.compliance_limit.is_some()
    }

    /// Whether some case strains the structure without a force. Its compliance may then be negative.
    pub fn is_self_strained(&self) -> bool {
        self.entries().any(|entry| entry.1.is_self_strained())
    }

    pub fn has_least_size(&self) -> bool {
        self.min_thickness.or(self.fillet).is_some()
    }

    /// Limits and the rules of making bring one, because they are about the part, of which a grey design says little.
    pub fn projection(&self) -> Option<Projection> {
        match &self.projection {
            Some(ProjectionKey::Given(projection)) => Some(projection.clone()),
            Some(ProjectionKey::Switch(is_on)) => is_on.then(Projection::default),
            None => {
                let has_rule = self.is_limited() || self.overhang.is_some() || self.draw.is_some();
                (has_rule && self.filter.is_some() || self.has_least_size()).then(Projection::default)
            }
        }
    }
}

/// What is designed: the density of grid cells, or the areas of the bars of a ground structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    Density,
    Truss,
}

/// The box that the structure may fill.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with size and cells")]
pub struct Domain {
    /// The length along each axis.
    pub size: Option<Vec<f64>>,
    /// The number of cells along each axis: two numbers for 2D, three for 3D.
    pub cells: Option<Vec<usize>>,
    /// The longest that a cell may be, in place of `cells`.
    pub cell_size: Option<f64>,
    /// The lowest corner. The default is zeros.
    pub origin: Option<Vec<f64>>,
    /// 2D density: the thickness of the sheet. The default is 1.
    pub thickness: Option<f64>,
    /// Density: a closed STL or OBJ surface, or in 2D a flat one. Cells outside it are void; size and origin default to its bounding box.
    pub mesh: Option<String>,
    /// Truss: a bar joins nodes at most this many cells apart along every axis. The default is any distance.
    pub level: Option<usize>,
    /// 3D truss: degrees by which the top layer is turned about the z axis through the middle.
    pub twist: Option<f64>,
    /// Truss: the nodes, in place of a grid.
    pub nodes: Option<Vec<Vec<f64>>>,
    /// Truss: zero-based pairs of nodes. The default is every pair with no third node between.
    pub bars: Option<Vec<[usize; 2]>>,
    #[serde(default, skip_serializing_if = "truss::is_barred")]
    pub void_edges: Option<truss::VoidEdges>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with young and poisson")]
pub struct Material {
    /// Young's modulus.
    pub young: f64,
    /// Density: Poisson's ratio.
    pub poisson: Option<f64>,
    /// Density: the modulus of empty cells over the solid's. The default is 1e-9.
    pub void_ratio: Option<f64>,
    /// The mass of a unit volume of the solid, for `gravity` and for the mass of the part.
    pub density: Option<f64>,
    /// The strain for a unit rise of `temperature`.
    pub expansion: Option<f64>,
}

/// Density: averages the design over a neighbourhood.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with a radius")]
pub struct Filter {
    /// A length, not a number of cells.
    pub radius: f64,
    #[serde(default)]
    pub shape: FilterShape,
}

/// The weight at distance d: 1 - d / radius, or its square.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum FilterShape {
    #[default]
    Linear,
    Quadratic,
}

/// What is sought: the least weighted mean of the cases' compliances (the default), or the least largest one. For a given
/// volume, also the highest lowest natural frequency or buckling factor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Objective {
    #[default]
    Weighted,
    Worst,
    Frequency,
    Buckling,
}

impl Objective {
    pub fn is_compliance(self) -> bool {
        matches!(self, Self::Weighted | Self::Worst)
    }
}

/// Density: how the modulus rises with the density. The default is simp.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Interpolation {
    #[default]
    Simp,
    Ramp,
}

/// How a step changes the design: by optimality criteria, or by the method of moving asymptotes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Update {
    #[default]
    Oc,
    Mma,
}

/// Declares each setting once, as a key of `optimizer` and as a flag.
macro_rules! optimizer {
    ($($(#[$attribute:meta])* $name:ident: $type:ty,)+) => {
        /// Settings of the optimisation. A flag of the same name overrides each.
        #[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema, clap::Args)]
        #[serde(deny_unknown_fields, expecting = "an object of settings")]
        #[command(next_help_heading = "Optimizer (overrides the problem file)")]
        pub struct Optimizer {
            $(#[arg(long)] $(#[$attribute])* pub $name: Option<$type>,)+
        }

        impl Optimizer {
            /// These settings, with `other`'s where they have none.
            pub fn or(&self, other: &Self) -> Self {
                Self { $($name: self.$name.or(other.$name),)+ }
            }
        }
    };
}

optimizer! {
    /// auto (the default), standard or stochastic
    #[arg(value_parser = parse::<Algorithm>)]
    algorithm: Algorithm,
    /// oc (the default) or mma
    #[arg(value_parser = parse::<Update>)]
    update: Update,
    /// Right-hand sides solved in a sampled step (6; on a grid auto takes from 2 to 6, by the noise)
    samples: usize,
    /// Seeds the samples (0)
    seed: u64,
    /// The largest change of a variable in one step (density: 0.05, or 0.1 with auto; truss: 1e4 initial areas)
    #[serde(rename = "move")]
    #[arg(long = "move", value_name = "MOVE")]
    move_limit: f64,
    /// A stage ends when the largest change is under this (density: 0.01; truss: 0.01 initial areas)
    tolerance: f64,
    /// The most steps in one stage (density: 400; truss: 5000)
    stage_steps: usize,
    /// The most steps in all
    max_steps: usize,
    /// Steps for which one sample is kept: the paper's n_s (1)
    resample_every: usize,
    /// Steps over which damping measures progress: n_step (100)
    window: usize,
    /// The effective step ratio under which the move limit shrinks: tau_step (density: 0.1; truss: 0.05); 0 turns damping off
    step_tolerance: f64,
    /// What the move limit is then divided by: gamma (2)
    gamma: f64,
    /// The exponent of the optimality criteria update: eta (0.5)
    exponent: f64,
    /// The lower bound of a variable (density: 0.001; truss: 0.01 initial areas, or 0 with the discrete filter)
    lower: f64,
    /// Truss: bars under this share of the largest area are removed while optimising: alpha_f (0, no filter)
    discrete_filter: f64,
    /// Truss: steps for which a bar must stay that thin first: n_f (10 when sampling, else 0)
    filter_steps: usize,
    /// Truss: bars under this share of the largest area are removed at the end
    cutoff: f64,
    /// Density, with auto: the grids that a run goes through from coarse to fine (up to 4, by its size); 1 keeps to the problem's own
    levels: usize,
    /// Density, with auto: whether cells far from material leave the run and become empty (true)
    narrow_band: bool,
    /// Density: auto (the default), multigrid or direct
    #[arg(value_parser = parse::<LinearSolver>)]
    solver: LinearSolver,
    /// Density: the share of the compliance that a step's solve may miss (1e-4)
    solver_tolerance: f64,
    /// Density: stop a step's solve at this relative residual instead
    residual_tolerance: f64,
    /// Density: the most CG iterations in one solve (2000)
    max_iterations: usize,
}
