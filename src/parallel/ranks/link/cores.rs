//! Shares the cores among the ranks on one machine, however a launcher has bound them.

/// As many as Linux allows.
const MOST_CORES: usize = 8192;

#[derive(Debug, PartialEq)]
pub struct Share {
    pub own: usize,
    /// The launcher's cores that no rank may use, if those are most of them.
    pub idle: usize,
}

impl Share {
    /// For each core: whether this rank may use it, how many ranks may, and whether their launcher may.
    pub fn new(own: &[u32], users: &[u32], launcher: &[u32]) -> Self {
        let shares = own
            .iter()
            .zip(users)
            .map(|(&own, &users)| f64::from(own) / f64::from(users.max(1)));
        let idle = launcher
            .iter()
            .zip(users)
            .filter(|&(&granted, &users)| granted > 0 && users == 0)
            .count();
        Self {
            own: (shares.sum::<f64>() + 1e-6) as usize,
            idle: if 2 * idle > launcher.iter().sum::<u32>() as usize {
                idle
            } else {
                0
            },
        }
    }
}

/// 1 for each core that a process may use. Where the system does not tell, those are the first ones.
pub fn allowed(process: &str) -> Vec<u32> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let list = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"));
    let all = format!("0-{}", std::thread::available_parallelism().map_or(1, usize::from) - 1);
    listed(list.unwrap_or(&all))
}

pub fn of_launcher() -> Vec<u32> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    allowed(
        status
            .lines()
            .find_map(|line| line.strip_prefix("PPid:"))
            .map_or("self", str::trim),
    )
}

/// Reads a list such as `0-3,8`.
fn listed(list: &str) -> Vec<u32> {
    let mut cores = vec![0; MOST_CORES];
    for range in list.trim().split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        if let (Ok(first), Ok(last)) = (first.parse::<usize>(), last.parse::<usize>()) {
            cores.get_mut(first..=last).unwrap_or_default().fill(1);
        }
    }
    cores
}

#[cfg(test)]
mod tests {
    use super::*;

    fn share(ranks: &[&str], launcher: &str) -> Share {
        let users: Vec<u32> = (0..64)
            .map(|core| ranks.iter().map(|rank| listed(rank)[core]).sum())
            .collect();
        Share::new(&listed(ranks[0]), &users, &listed(launcher))
    }

    #[test]
    fn ranks_divide_the_cores_that_they_may_use() {
        assert_eq!(share(&["8-13"; 3], "8-13"), Share { own: 2, idle: 0 });
        assert_eq!(
            share(&["0-7,16-23", "0-7,16-23", "8-15,24-31"], "0-31"),
            Share { own: 8, idle: 0 }
        );
        assert_eq!(share(&["0", "1"], "0-15"), Share { own: 1, idle: 14 });
    }
}
