//! Which cards and parameters are read, which have no bearing on a linear static analysis, and which are refused.

use super::cards::{Card, excerpt};
use crate::error::Result;

/// With the parameters that they may have.
const READ: &[(&str, &str)] = &[
    ("ASSEMBLY", "NAME"),
    ("BOUNDARY", "OP AMPLITUDE TYPE FIXED"),
    ("CLOAD", "OP"),
    ("COUPLING", "REFNODE SURFACE CONSTRAINTNAME ORIENTATION"),
    ("DENSITY", ""),
    ("DISTRIBUTING", "WEIGHTINGMETHOD COUPLING"),
    ("DISTRIBUTINGCOUPLING", "ELSET"),
    ("DLOAD", "OP FOLLOWER CONSTANTRESULTANT"),
    ("DSLOAD", "OP FOLLOWER CONSTANTRESULTANT"),
    ("ELASTIC", "TYPE"),
    ("ELEMENT", "TYPE ELSET INPUT"),
    ("ELSET", "ELSET GENERATE INSTANCE INTERNAL UNSORTED"),
    ("EQUATION", ""),
    ("INERTIARELIEF", ""),
    ("INITIALCONDITIONS", "TYPE"),
    ("INSTANCE", "NAME PART"),
    ("KINEMATIC", ""),
    ("KINEMATICCOUPLING", "REFNODE"),
    ("LOADCASE", "NAME"),
    ("MASS", "ELSET"),
    ("MATERIAL", "NAME"),
    ("MEMBRANESECTION", "ELSET MATERIAL ORIENTATION OFFSET"),
    ("NODE", "NSET INPUT SYSTEM"),
    ("NSET", "NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED"),
    ("PART", "NAME"),
    ("RIGIDBODY", "NSET ELSET TIENSET PINNSET REFNODE ROTNODE"),
    ("SHELLSECTION", "ELSET MATERIAL ORIENTATION OFFSET"),
    ("SOLIDSECTION", "ELSET MATERIAL ORIENTATION CONTROLS"),
    ("SPRING", "ELSET"),
    ("STATIC", "SOLVER DIRECT TIMERESET TOTALTIMEATSTART"),
    ("STEP", "NAME INC INCF NLGEOM AMPLITUDE UNSYMM PERTURBATION"),
    ("SURFACE", "NAME TYPE INTERNAL"),
    ("SYSTEM", ""),
    ("TEMPERATURE", "OP"),
    ("TIE", "NAME ADJUST POSITIONTOLERANCE TYPE NOTHICKNESS NOROTATION"),
    ("TRANSFORM", "NSET TYPE"),
];

/// Ends of blocks, requests for output, and definitions that act only through a card that is refused.
const IDLE: &str = "ENDSTEP ENDLOADCASE REFINEMESH ENDPART ENDINSTANCE ENDASSEMBLY HEADING PREPRINT RESTART OUTPUT NODEOUTPUT ELEMENTOUTPUT \
    ENERGYOUTPUT CONTACTOUTPUT NODEFILE ELFILE CONTACTFILE ENERGYFILE NODEPRINT ELPRINT CONTACTPRINT ENERGYPRINT \
    SECTIONPRINT FACEPRINT MONITOR PRINT FILEFORMAT TIMEPOINTS CONTROLS SECTIONCONTROLS NOANALYSIS AMPLITUDE ORIENTATION \
    PHYSICALCONSTANTS EXPANSION CONDUCTIVITY SPECIFICHEAT DAMPING ELECTRICALCONDUCTIVITY MAGNETICPERMEABILITY \
    SURFACEINTERACTION SURFACEBEHAVIOR FRICTION GAPCONDUCTANCE CONTACTDAMPING";

/// Laws of a material, which are refused only if an element is made of it.
const NONLINEAR: &str = "PLASTIC CYCLICHARDENING DEFORMATIONPLASTICITY CREEP HYPERELASTIC HYPERFOAM USERMATERIAL DEPVAR \
    VISCOELASTIC MOHRCOULOMB MOHRCOULOMBHARDENING";

/// Why a card is refused, and what to do.
const REFUSED: &[(&str, &str)] = &[
    (
        "CONTACTPAIR CONTACT GAP",
        "contact is not linear; replace it by a support or a load",
    ),
    (
        "MPC",
        "nodes can be tied only by *RIGID BODY, *COUPLING, *TIE or *EQUATION; use one of those",
    ),
    (
        "SUBMODEL",
        "its supports and loads lie in another run's results; give them as *BOUNDARY and *DLOAD",
    ),
    (
        "PRE-TENSIONSECTION",
        "a bolt cannot be tightened; give its force as *CLOAD on both faces",
    ),
    (
        "BEAMSECTION BEAMGENERALSECTION DASHPOT",
        "only solid and plane elements make a domain; remove the others",
    ),
    (
        "FREQUENCY BUCKLE DYNAMIC MODALDYNAMIC STEADYSTATEDYNAMICS HEATTRANSFER VISCO COUPLEDTEMPERATURE-DISPLACEMENT",
        "only a *STATIC step is a load case; remove this step",
    ),
];

fn lists(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|own| own == word)
}

pub fn is_nonlinear_law(card: &Card) -> bool {
    lists(NONLINEAR, &card.keyword)
}

pub fn check(card: &Card) -> Result<()> {
    if lists(IDLE, &card.keyword) || is_nonlinear_law(card) {
        return Ok(());
    }
    let Some((_, allowed)) = READ.iter().find(|read| read.0 == card.keyword) else {
        let known = REFUSED.iter().find(|refused| lists(refused.0, &card.keyword));
        let why = known.map_or(
            "it may change the physics; remove it if it has no bearing on the static steps",
            |known| known.1,
        );
        return Err(card.error(format!("is not supported: {why}")));
    };
    let is_refused = |(name, _): &&(String, String)| {
        let value = card.value(name).unwrap_or_default();
        match (&card.keyword[..], &name[..]) {
            ("STEP", "NLGEOM") => value != "NO",
            ("BOUNDARY", "TYPE") => value != "DISPLACEMENT",
            ("INITIALCONDITIONS", "TYPE") => value != "TEMPERATURE",
            ("NODE", "SYSTEM") => value != "R" && value != "C",
            (_, "OP") => value != "NEW" && value != "MOD",
            (_, "OFFSET") => value.parse() != Ok(0.0),
            _ => !lists(allowed, name),
        }
    };
    card.parameters.iter().find(is_refused).map_or(Ok(()), |(name, value)| {
        let parameter = excerpt(format!("{name}={value}").trim_end_matches('='));
        Err(card.error(format!("with {parameter} is not supported: it may change the linear static analysis; remove the parameter if it does not")))
    })
}
