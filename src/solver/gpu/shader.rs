//! The WGSL sources, and the small preprocessor that joins them.

macro_rules! sources {
    ($($name:literal),+) => { &[$(($name, include_str!(concat!("../../../shaders/", $name, ".wgsl")))),+] };
}

/// Sources with an entry point.
pub const KERNELS: &[(&str, &str)] = sources!(
    "advance",
    "assemble",
    "bank_copy",
    "bank_products",
    "bank_sums",
    "coarse_weights",
    "coarsest",
    "column",
    "contract",
    "count_submission",
    "direction",
    "extension_amplitudes",
    "extension_sum",
    "extension_work",
    "fine_weights",
    "form_product",
    "galerkin",
    "invert",
    "loads",
    "product",
    "prolong",
    "residual",
    "restart",
    "restrict",
    "scalars",
    "small_levels",
    "smoothing",
    "stencil",
    "stress",
    "stress_loads"
);
const PARTS: &[(&str, &str)] = sources!(
    "blocks",
    "coarse_product",
    "column_state",
    "columns",
    "element",
    "element_product",
    "field",
    "interpolation",
    "job",
    "lattice",
    "march",
    "quad",
    "quad_field",
    "reduce",
    "restriction",
    "smoother_weight",
    "springs",
    "transfer_weights",
    "triangle",
    "triangular_product"
);

fn text(name: &str) -> &'static str {
    KERNELS
        .iter()
        .chain(PARTS)
        .find(|source| source.0 == name)
        .expect("shader names are fixed in the program")
        .1
}

/// A kernel's whole source for a 2D or 3D grid.
pub fn source(kernel: &str, dim: usize) -> String {
    format!("const DIM = {dim}u;\n{}{}", text("job"), expand(text(kernel)))
}

/// The same in standard WGSL, without wgpu's attribute for coherent buffers.
pub fn standard_source(kernel: &str, dim: usize) -> String {
    source(kernel, dim).replace("@coherent ", "")
}

fn expand(source: &str) -> String {
    let expand_line = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["//#include", name] => expand(text(name)),
        [
            kind @ ("//#read" | "//#write" | "//#read4" | "//#write4"),
            name,
            binding,
            lines,
        ] => {
            let (template, word) = if kind.ends_with('4') {
                (text("quad_field"), "vec4f")
            } else {
                (text("field"), "f32")
            };
            let start = template.find("fn read_").unwrap_or(0);
            let middle = template.rfind("//#write").unwrap_or(0);
            let (access, functions) = if kind.starts_with("//#read") {
                ("read", &template[start..middle])
            } else {
                ("read_write", &template[start..])
            };
            let functions = functions
                .replace("NAME", name)
                .replace("BINDING", &format!("{binding}u"));
            let functions = functions.replace("LINES", lines);
            format!("@group(0) @binding({binding}) var<storage, {access}> {name}: array<{word}>;\n{functions}")
        }
        _ => format!("{line}\n"),
    };
    source.lines().map(expand_line).collect()
}
