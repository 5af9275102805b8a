//! Every warning, with its text. Code passes and matches these, and they become text only where they leave the library.

use crate::error::Error;
use crate::figures::brief;
use std::path::PathBuf;

const CHECK_UNITS: &str = "check the units of material.young, the forces and the lengths (with N and mm, steel has 210000; with N and m, 210e9)";

/// The rest of a sentence about a load or a support on a patch.
pub const OFF_THE_CELLS: &str = "lies off the cells of the material and acts on the nearest ones, so the stiffness comes out wrong; use smaller cells if the part is thin there";

/// A `place` is a key, a file or a line of one, and `at` is a point as `figures::describe` gives it.
#[derive(Clone, Debug, thiserror::Error)]
#[rustfmt::skip]
pub enum Warning {
    // The problem file and its tables.
    #[error("{place}: {axis} = {value} lies between grid planes; the nearest, {axis} = {}, is used", brief(*plane))]
    BetweenPlanes { place: String, axis: char, value: f64, plane: f64 },
    #[error("{place}.rotate: a pressure does not turn, so these cases are all the same; add \"about\" to turn its region, or give a force")]
    TurnedPressure { place: String },
    #[error("{place}: \"{}\" and \"{}\" are taken as two cases; if they are one, spell them alike", names[0].escape_debug(), names[1].escape_debug())]
    SimilarNames { place: String, names: [String; 2] },
    #[error("{place}: the column \"{title}\" is taken for a note; name a moment mx, my or mz")]
    MomentAsNote { place: String, title: String },
    #[error("{place}: the moments are in {moment}, but loadpath converts no units and takes them as {force}·{length}; convert them")]
    MomentUnits { place: String, moment: String, force: String, length: String },
    #[error("{place}: the load {caveat}")]
    LoadPlacement { place: String, caveat: &'static str },
    #[error("{place}: {caveat}")]
    Placement { place: String, caveat: String },
   
#[error("{place}: the support {OFF_THE_CELLS}")]
    SupportOffCells { place: String },
    #[error("load case \"{name}\"{} is zero or acts only on supports, so its compliance is 0", if *others > 0 { format!(" (and {others} more)") } else { String::new() })]
    EmptyCase { name: String, others: usize },
    #[error("actions.{0}: no combination has a factor for it, so it does not act; add one, or remove the action")]
    UnusedAction(String),
    #[error("{part} is {how}{}", if *others > 0 { format!(", and {others} more parts are loose") } else { String::new() })]
    LooseBody { part: String, how: String, others: usize },
        #[error("load_cases: under a temperature or an imposed displacement a stiffer part has more stress, and nothing limits that here; add limits.stress")]
    SelfStrained,
    #[error("{place}: no support holds {count} of the region's nodes in {freedom}, so those are not moved; give the support's own region")]
    PartlyImposed { place: String, count: usize, freedom: &'static str },
    #[error("{place}: the support holds a single node, where the stress and the compliance grow as the cells shrink; give it an area, or for a pivot add \"about\"")]
    PointSupport { place: String },
   
#[error("optimizer.samples: with one sample a run may stop early on a poor design; use at least 2")]
    OneSample,
    #[error("optimizer.update: a run under limits has an update of its own, so mma has no effect; remove it")]
    UnusedMma,
    #[error("optimizer.lower: {lower} leaves no volume to move, so the design stays uniform; set it under {}", brief(*uniform))]
    LowerTooHigh { lower: f64, uniform: f64 },

    // The problem on its grid.
    #[error("mirror: the solid and void cells are not symmetric in {0}, so the design is symmetric only away from them")]
    UnsymmetricZones(char),
    #[error("filter: there is none, so expect checkerboards; add one with a radius of about two cells")]
    NoFilter,
    #[error("filter.radius: it spans {} cells along an axis, and at or under one cell it does not filter; it is a length, not a cell count", brief(*cells))]
    NarrowFilter { cells: f64 },
    #[error("filter.radius: at {} the filter is wider than the part ({domain}), so the design stays a grey blur; check its units: two cells are {}", brief(*radius), brief(2.0 * cell))]
    WideFilter { radius: f64, domain: String, cell: f64 },
    #[error("domain.size: the grid crops the mesh, which runs from {} to {} in {axis}, while {domain}; leave out size and origin to take the whole mesh", brief(extent[0]), brief(extent[1]))]
    CroppedMesh { extent: [f64; 2], axis: char, domain: String },
    #[error("domain: a wall near {at} is thinner than a cell, so the cells do not form it; use smaller cells, or make the wall thicker")]
    ThinWall { at: String },
    #[error("domain: a slit near {at} is narrower than a cell, so the cells close it and weld its sides together; use smaller cells, or widen the gap")]
    ClosedSlit { at: String },
    #[error("element: a wall near {at} is only {cells} thick, where plain cells lock in bending and can be {} times too stiff; add \"element\": \"bending\", or use smaller cells", brief((10.0 * factor).round() / 10.0))]
    LockingWall { at: String, cells: String, factor: f64 },
    #[error("material.poisson: at {0} the material is nearly incompressible, so plain cells lock and are too stiff; add \"element\": \"bending\"")]
    LockingMaterial(f64),
    #[error("{place}: the region is thinner than a cell near {at}, so its cells do not form its shape and its stiffness comes out wrong; use smaller cells, or make it thicker")]
    ThinRegion { place: String, at: String },
    #[error("the loads would strain even a solid block by {}%, so the displacement will be far beyond linear theory; {CHECK_UNITS}", brief((100.0 * strain).round()))]
    Overload { strain: f64 },
    #[error("limits.stress: {load} puts about {} on the cell at {at}, so no design can meet the limit of {}; spread the load over a larger region, or list the place under limits.ignore", brief(*stress), brief(*limit))]
    ConcentratedLoad { load: String, stress: f64, at: String, limit: f64 },
    #[error("limits: even with every cell solid the {limit}, so a run is unlikely to meet it; {cure}")]
    UnmetWhenSolid { limit: String, cure: &'static str },
    #[error("draw: on {0} lines of cells, as at {1}, a void lies behind a solid region, so the part has an undercut there; draw along the hole, or plan for a core or for machining")]
    UndercutRegions(usize, String),
    #[error("overhang: {0} cells of the solid regions, as at {1}, hang over void, where no design can carry them; print them on supports, or build in another direction")]
    HangingRegions(usize, String),
    #[error("overhang: no material can be printed under the load at {at}, because only void lies below; build in another direction, or list the place under \"solid\"")]
    UnprintableLoad { at: String },
    #[error("a run is likely to need {needed} of memory, and {free} is free; use fewer cells")]
    LowMemory { needed: String, free: String },
    #[error("the exact rank of the loads would be costly to find; {0} is an upper bound")]
    RankIsBound(usize),

    #[error("{place}: {count} nodes on the edge of the void are removed with their bars; add \"void_edges\": \"allowed\" to the domain to keep them, or \"barred\" if that is meant")]
    VoidEdges { place: String, count: usize },
    #[error("the buckling of a truss leaves out the forces that turn with a rigid region, so it may buckle sooner; model that region with bars")]
    TurningBodies,

    // The run.
    #[error("{0}; carrying on from the current design on the CPU")]
    ChangedToCpu(Error),
    #[error("multigrid converges slowly on this problem; changing to the direct solver")]
    ChangedToDirect,
    #[error("the grid does not fit the memory of one rank, so the {ranks} ranks split it among them, as they would with --split")]
    SplitToFit { ranks: usize },
    #[error("--split: a truss has no grid to split, so the ranks share its load cases")]
    NoGridToSplit,
    #[error("a small force drives {0} along a mechanism, so the displacements mean nothing; add a bar that holds it, or straighten the bars that meet there")]
    LooseNode(String),
    #[cfg(feature = "mpi")]
    #[error("the ranks are bound so that {0} cores stay idle; give mpirun --bind-to none")]
    IdleCores(usize),
    #[error("{folder} cannot be locked: {cause}; start no other run there")]
    NotLocked { folder: PathBuf, cause: String },
    #[error("the results already in {from} were moved to {to}")]
    SetAside { from: PathBuf, to: PathBuf },
    #[error("--resume: there is no checkpoint in {0}, so the run starts from the beginning")]
    NoCheckpoint(PathBuf),
    #[error("no picture: {0}")]
    NoPicture(Error),
    #[error("the run stopped on a coarse grid, so the design is blurred; allow more steps, or give --levels 1")]
    StoppedOnCoarseGrid,
    #[error("the largest displacement is {} on a structure {} across, far beyond linear theory; {CHECK_UNITS}", brief(*displacement), brief(*size))]
    BeyondLinearTheory { displacement: f64, size: f64 },
    #[error("a limit is not met: the {limit}; {cure}")]
    LimitNotMet { limit: String, cure: String },
    #[error("the design is {softer:.0e} times softer than the first, so some load rests on empty cells; raise the volume, or lower the filter's radius or projection.robust")]
    Collapsed { softer: f64 },

    #[error("the truss is a mechanism: its joint at {at} can move without stretching any member, so it stands only under exactly these loads; {cure}")]
    Mechanism { at: String, cure: &'static str },
    #[error("{count} of the {total} members would buckle, the worst at {} times the loads of case \"{case}\", at {at}; {cure}", brief(*factor))]
    MembersBuckle { count: usize, total: usize, factor: f64, case: String, at: String, cure: &'static str },

    // The part.
    #[error("the loaded faces are not kept solid, because that would take {}% of the free volume; raise volume_fraction, or use smaller cells", brief((100.0 * share).round()))]
    LoadedFacesNotKept { share: f64 },
    #[error("the part joins no load to a support, so it carries nothing; {0}")]
    CarriesNothing(Cure),
    #[error("the part is in {0} separate pieces; to join them, list a bar or plate between them under \"solid\", or {1}")]
    InPieces(usize, Cure),
    #[error("{load}, rests on empty cells, so the part's figures mean little; {cure}")]
    LoadOnEmptyCells { load: String, cure: Cure },
    #[error("{load}, acts on a piece that is not joined to a support; {}, or {}", cures[0], cures[1])]
    LoadOnLoosePiece { load: String, cures: [Cure; 2] },
    #[error("a piece of the design is not joined to a support, and falls under its own weight; remove it")]
    FallingPiece,
    #[error("the part barely carries load case \"{case}\"; {}", Cure::MoreMaterial)]
    WeakPart { case: String },
    #[error("the limits are not met, because the part does not carry all its loads to the supports")]
    UnsoundPart,
    #[error("--skip-part: the verdict on the limits is that of the densities, and the part may break them; check it with evaluate --part")]
    VerdictOfDensities,
    #[error("the part falls apart, and has no compliance; {}", Cure::MoreMaterial)]
    PartFallsApart,
    #[error("the part was not analysed: {0}")]
    PartNotAnalysed(Error),
    #[error("{}% of the part lies outside the domain, and is not analysed; check its units and position", brief((1e3 * share).round() / 10.0))]
    PartOutsideDomain { share: f64 },
    #[error("the body that takes the load at {at} touches no support, so the part's figures mean little; {}", Cure::Join)]
    UnsupportedBody { at: String },
    #[error("near {at} the cells are {factor:.2} times stiffer than the part, so its compliance and displacements may be too low; use smaller cells")]
    StiffCells { factor: f64, at: String },
    #[error("a slit in the part near {at} is so narrow that the cells weld it shut, so the part's figures may be far too good; use smaller cells")]
    WeldedSlit { at: String },
    #[error("limits.stress: the part may be over the limit where no analysis can resolve its stress: {places}; round such a corner or spread such a load, or check the detail on its own")]
    UnresolvedStress { places: String },
    #[error("min_thickness: the part is only {} thick in one place, as it is where the domain or a solid region is so thin; widen those, or use smaller cells", brief(*.0))]
    ThinnerThanAsked(f64),
    #[error("the part has a volume fraction of {}, because its least sizes take that much; raise volume_fraction, or lower min_thickness or fillet", brief(*.0))]
    SizesTakeVolume(f64),
    #[error("draw: the part has an undercut on {0} lines of cells, as at {1}; a mould needs a core there")]
    Undercut(usize, String),
    #[error("overhang: {0} cells of the part hang, as at {1}; a print needs supports there")]
    Hanging(usize, String),
    #[error("design.stl follows the cells, because it could not be cut to the exact shapes; cut its holes again in CAD, or export the meshes of this problem again as clean solids")]
    StlFollowsCells,
    #[error("design.stl is in {0} separate pieces; raise volume_fraction, add \"projection\": {{}}, or close any gap between the bodies of a mesh")]
    StlInPieces(usize),
    #[error("design.stl holds {0} overlapping rods, because they could not be united into one solid; let the run converge, or raise optimizer.cutoff")]
    OverlappingRods(usize),

    // Buckling and vibration.
    #[error("the {subject} buckles at {} times the loads of case \"{case}\", most at {at}; {cure}", brief(*factor))]
    Buckles { subject: &'static str, factor: f64, case: String, at: String, cure: &'static str },
    #[error("load case \"{0}\" has no supports, and the buckling of a free body is not analysed; give it supports to have a factor")]
    FreeBuckling(String),
    #[error("the check of the part for buckling was broken off: {0}")]
    BucklingUnchecked(Error),
    #[error("{}% of the point masses, as at {at}, rests on empty cells, so the frequencies leave it out; add material there", brief((1e4 * share).round() / 100.0))]
    MassOffMaterial { share: f64, at: String },
    #[error("the mode that moves most at {at} bends members that are only a cell or two thick, so its {figure} may be out by 10% or more; use smaller cells")]
    ThinMode { figure: &'static str, at: String },

    // Decks.
    #[error("the deck has the forces on empty cells at the part's nearest nodes, so its energies differ from those given here")]
    ForcesMoved,
    #[error("--cell-size: the cells hold {}% of the mesh's volume, so their stiffness differs too; use smaller cells", brief((100.0 * share).round()))]
    VolumeMisfit { share: f64 },
    #[error("the deck's mesh is in {0} parts that share no node, and the cells join some that touch; check that they are meant to be one")]
    JoinedParts(usize),
    #[error("{place}: {count} elements of other types have no section and are left out, as is right for the faces and edges that a mesher lists")]
    ElementsLeftOut { place: String, count: usize },
    #[error("{place}: plane strain is imported as plane stress with constants that give the same stiffness; the stresses leave out the one across the plane")]
    PlaneStrain { place: String },
    #[error("{place}: the set lists some members more than once, and they are loaded as often, as in CalculiX 2.20")]
    RepeatedMembers { place: String },
    #[error("{place}: {how}")]
    Recast { place: String, how: Recast },
    #[error("{place}: these elements become an insert, which stays solid and whose stress is not limited{}", ratios.map_or(String::new(), |[own, base]| format!("; it takes the Poisson's ratio {base} in place of its own {own}")))]
    BecomesInsert { place: String, ratios: Option<[f64; 2]> },
    #[error("{place}: the sheet lies in a plane of constant {normal}, so the problem's x and y are the deck's {axes}")]
    SheetTurned { place: String, normal: char, axes: &'static str },
    #[error("the deck's part is in {parts} piece(s), but its cells are in {bodies}; close any gap between tied surfaces, or use smaller cells")]
    PartsApart { parts: usize, bodies: usize },
    #[error("{place}: {rule}")]
    CalculixRule { place: String, rule: Dialect },
}

/// What a deck says, where a problem can only come near it.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[rustfmt::skip]
pub enum Recast {
    #[error("the surface of this distributing coupling becomes rigid where its reference node is held, so the part is stiffer there")]
    HeldDistributing,
    #[error("this spring at a reference node is spread over its surface, where it also resists turning, so the part may be stiffer")]
    SpringAtReference,
    #[error("nodes that are held along the radius become a hinge, round which they turn as one and do not slide apart, so the part is stiffer there")]
    RadialSupport,
    #[error("a load or a support acts on single nodes, or in 3D on edges, and the part gives way more there on cells than on the deck's larger elements; spread it over faces")]
    Concentrated,
    #[error("the deck's linear elements are too stiff in bending, so the part is softer on these smaller cells; compare it with a deck of quadratic elements")]
    LinearElements,
    
#[error("this force on a distributing coupling names its reference node by a set, and acts; CalculiX 2.20 would drop it, so give the node's number")]
    ReferenceBySet,
    
#[error("nothing holds the part in this step, so it is a free body whose inertia balances its loads; add *BOUNDARY if it is not")]
    FreeBody,
}

impl Recast {
    /// Only at the first place.
    pub fn warn(self, place: &impl ToString, warnings: &mut Vec<Warning>) {
        if !warnings
            .iter()
            .any(|known| matches!(known, Warning::Recast { how, .. } if *how == self))
        {
            warnings.push(Warning::Recast {
                place: place.to_string(),
                how: self,
            });
        }
    }
}

/// Where a deck is read as CalculiX 2.20 reads it, and Abaqus would differ.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[rustfmt::skip]
pub enum Dialect {
    #[error("as in CalculiX 2.20, a later step drops this force, because it loads the same nodes and one of the two acts through a distributing coupling; Abaqus would keep it, so repeat it in that step if it should act")]
    ReplacedForce,
    #[error("as in CalculiX 2.20, *DISTRIBUTING COUPLING drops the moment of a force whose reference node lies off the centre of its nodes; Abaqus would keep it, and so does *COUPLING with *DISTRIBUTING")]
    DroppedMoment,
    #[error("as in CalculiX 2.20, a PERTURBATION step drops earlier *CLOADs and keeps distributed loads, where Abaqus would drop all; CalculiX also stiffens the part by the earlier stresses, which is left out")]
    Perturbation,
}

impl Dialect {
    /// Only at the first place.
    pub fn warn(self, place: &impl ToString, warnings: &mut Vec<Warning>) {
        let is_known = |known: &Warning| matches!(known, Warning::CalculixRule { rule, .. } if *rule == self);
        if !warnings.iter().any(is_known) {
            let place = place.to_string();
            warnings.push(Warning::CalculixRule { place, rule: self });
        }
    }
}

/// For a part that does not hold together. The last two are for a design that the user gave.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum Cure {
    #[error("raise volume_fraction, refine the grid with a smaller filter radius, or add \"projection\": {{}}")]
    MoreMaterial,
    #[error("let the run converge, or {}", Self::MoreMaterial)]
    Converge,
    #[error(
        "keep a solid layer under the load: list its region under \"solid\" as {{\"surface\": REGION}}, or a box around it"
    )]
    SolidLayer,
    #[error("add material there")]
    AddMaterial,
    #[error("join it to the rest of the design")]
    Join,
}

pub fn texts(warnings: &[Warning]) -> Vec<String> {
    warnings.iter().map(Warning::to_string).collect()
}
