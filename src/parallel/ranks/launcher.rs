//! What a launcher tells the processes that it starts.

/// One of several copies of this program.
#[derive(Clone, Copy)]
pub struct Launched {
    pub rank: usize,
    pub size: usize,
    /// Slurm's `srun` starts the ranks of one job and the independent tasks of a farm alike.
    pub by_slurm: bool,
}

pub fn launched() -> Option<Launched> {
    let number = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok();
    let pair = |rank, size, by_slurm| {
        Some(Launched {
            rank: number(rank)?,
            size: number(size)?,
            by_slurm,
        })
    };
    // MPICH's launcher may start its own helpers through srun.
    let is_hydra = number("MPI_LOCALNRANKS").is_some();
    pair("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", false)
        .or_else(|| pair("SLURM_PROCID", "SLURM_STEP_NUM_TASKS", true).filter(|_| !is_hydra))
        .or_else(|| pair("PMI_RANK", "PMI_SIZE", false))
        .filter(|launched| launched.size > 1)
}
