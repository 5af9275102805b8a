// Ends every submission. Some drivers drop a submission that ran too long and report success; the count shows it.

@group(0) @binding(1) var<storage, read_write> submissions: u32;

@compute @workgroup_size(1)
fn main() {
    submissions += job.groups;
}
