//! What an MPI launcher tells the processes that it starts.

/// The rank and the number of ranks, if a launcher started several copies of this program.
pub fn launched() -> Option<(usize, usize)> {
    let number = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok();
    let variables = [
        ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
        ("PMI_RANK", "PMI_SIZE"),
        ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ];
    variables
        .into_iter()
        .find_map(|(rank, size)| number(rank).zip(number(size)))
        .filter(|&(_, size)| size > 1)
}
