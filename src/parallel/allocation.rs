//! What a launcher and a batch system have granted this process.

use super::ranks;

#[derive(Debug, Default, PartialEq)]
pub struct Allocation {
    /// This process's number among those of its job on this machine, and how many those are.
    pub turn: usize,
    pub processes: usize,
    /// Its own cores and bytes of memory, where Slurm tells.
    pub cores: Option<usize>,
    pub memory: Option<u64>,
}

impl Allocation {
    pub fn of_this_process() -> Self {
        Self::from_variables(|name| std::env::var(name).ok(), ranks::on_this_machine())
    }

    fn from_variables(variable: impl Fn(&str) -> Option<String>, (rank, ranks): (usize, usize)) -> Self {
        let number = |name: &str| variable(name)?.trim().parse::<usize>().ok();
        let positive = |name: &str| number(name).filter(|&value| value > 0);
        // The tasks of a farm share a machine as ranks do.
        let tasks = variable("SLURM_STEP_TASKS_PER_NODE").and_then(|list| nth_count(&list, number("SLURM_NODEID")?));
        let (turn, processes) = if ranks > 1 {
            (rank, ranks)
        } else {
            (number("SLURM_LOCALID").unwrap_or(0), tasks.unwrap_or(1).max(1))
        };
        let cores =
            positive("SLURM_CPUS_PER_TASK").or(positive("SLURM_CPUS_ON_NODE").map(|cores| (cores / processes).max(1)));
        let megabytes = positive("SLURM_MEM_PER_NODE").map(|all| all / processes);
        let megabytes = megabytes.or(positive("SLURM_MEM_PER_CPU").map(|each| each.saturating_mul(cores.unwrap_or(1))));
        Self {
            turn,
            processes,
            cores,
            memory: megabytes.map(|megabytes| (megabytes as u64).saturating_mul(1 << 20)),
        }
    }
}

/// An entry of a list in Slurm's notation, where `2(x3),1` means 2, 2, 2, 1.
fn nth_count(list: &str, mut position: usize) -> Option<usize> {
    for entry in list.split(',') {
        let (count, times) = entry.trim_end_matches(')').split_once("(x").unwrap_or((entry, "1"));
        match position.checked_sub(times.parse().ok()?) {
            Some(later) => position = later,
            None => return count.parse().ok(),
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn granted(variables: &str, ranks: (usize, usize)) -> (usize, usize, Option<usize>, Option<u64>) {
        let variable = |name: &str| {
            variables.split(' ').find_map(|pair| {
                Some(
                    pair.strip_prefix(name.strip_prefix("SLURM_")?)?
                        .strip_prefix('=')?
                        .to_owned(),
                )
            })
        };
        let Allocation {
            turn,
            processes,
            cores,
            memory,
        } = Allocation::from_variables(variable, ranks);
        (turn, processes, cores, memory.map(|bytes| bytes >> 20))
    }

    #[test]
    fn ranks_and_tasks_divide_their_allocation_and_not_the_machine() {
        assert_eq!(granted("", (0, 1)), (0, 1, None, None));
        assert_eq!(
            granted("CPUS_ON_NODE=12 MEM_PER_NODE=9000", (2, 3)),
            (2, 3, Some(4), Some(3000))
        );
        assert_eq!(
            granted("CPUS_PER_TASK=2 CPUS_ON_NODE=64 MEM_PER_CPU=500", (0, 1)),
            (0, 1, Some(2), Some(1000))
        );
        let farm = "STEP_TASKS_PER_NODE=4(x2),3 LOCALID=1 CPUS_ON_NODE=12 MEM_PER_NODE=0";
        assert_eq!(granted(&format!("{farm} NODEID=1"), (0, 1)), (1, 4, Some(3), None));
        assert_eq!(granted(&format!("{farm} NODEID=2"), (0, 1)), (1, 3, Some(4), None));
        assert_eq!(
            granted("STEP_TASKS_PER_NODE=x( NODEID=0 CPUS_PER_TASK=-1", (0, 1)),
            (0, 1, None, None)
        );
    }
}
