//! Many short lists of numbers in one array.

pub struct Lists {
    /// For each list its first item, and last the number of items.
    firsts: Vec<usize>,
    items: Vec<u32>,
}

impl Lists {
    /// From pairs of a list's number and an item. Each list keeps their order.
    pub fn new(count: usize, pairs: impl Iterator<Item = (usize, u32)> + Clone) -> Self {
        // Each list's start is counted two places on, and moves to its place as the list before it fills.
        let mut firsts = vec![0; count + 2];
        pairs.clone().for_each(|(list, _)| firsts[list + 2] += 1);
        (2..count + 2).for_each(|list| firsts[list] += firsts[list - 1]);
        let mut items = vec![0; firsts.pop().unwrap_or(0)];
        pairs.for_each(|(list, item)| {
            items[firsts[list + 1]] = item;
            firsts[list + 1] += 1;
        });
        Self { firsts, items }
    }

    pub fn of(&self, list: usize) -> &[u32] {
        &self.items[self.firsts[list]..self.firsts[list + 1]]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_list_has_its_items_in_their_order() {
        let lists = Lists::new(5, [(3, 7), (0, 2), (3, 1), (4, 9), (3, 7)].into_iter());
        let expected: [&[u32]; 5] = [&[2], &[], &[], &[7, 1, 7], &[9]];
        assert_eq!([0, 1, 2, 3, 4].map(|list| lists.of(list)), expected);
    }
}
