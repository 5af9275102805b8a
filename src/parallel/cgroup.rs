//! The memory that Linux's control groups leave to this process.

use std::fs::read_to_string;
use std::path::Path;

/// A container limits the root group; Slurm and systemd limit the process's own or one above it.
pub fn free() -> Option<u64> {
    free_under(Path::new("/sys/fs/cgroup"), &read_to_string("/proc/self/cgroup").ok()?)
}

/// Each limit is shared by all processes under its group. Their cached files do not count, since those give way.
fn free_under(mount: &Path, memberships: &str) -> Option<u64> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, limit, key) = match controllers {
            "" => (mount.to_owned(), "memory.max", "anon "),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join(controllers), "memory.limit_in_bytes", "total_rss ")
            }
            _ => return None,
        };
        let left = |group: &Path| {
            let read = |name: &str| read_to_string(root.join(group).join(name)).ok();
            let (limit, counts) = (read(limit)?.trim().parse::<u64>().ok()?, read("memory.stat")?);
            Some(limit.saturating_sub(counts.lines().find_map(|line| line.strip_prefix(key))?.parse().ok()?))
        };
        Path::new(group.trim_start_matches('/'))
            .ancestors()
            .filter_map(left)
            .min()
    };
    memberships.lines().filter_map(of_line).min()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_limit_is_shared_with_the_other_groups_under_it() {
        let mount = tempfile::tempdir().unwrap();
        for (name, text) in [
            ("job/memory.max", "1000\n"),
            ("job/memory.stat", "anon_thp 5\nanon 700\nfile 250\n"),
            ("job/step/memory.max", "max\n"),
            ("job/step/memory.stat", "anon 100\n"),
            ("memory/memory.limit_in_bytes", "900\n"),
            ("memory/memory.stat", "rss 1\ntotal_rss 400\n"),
        ] {
            let path = mount.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let memberships = ["0::/job/step\n", "5:cpu:/job\n4:memory:/docker/abc\n", "0::/\n"];
        let found = memberships.map(|text| super::free_under(mount.path(), text));
        assert_eq!(found, [Some(300), Some(500), None]);
    }
}
