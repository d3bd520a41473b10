//! Sorting operations by time, when they are nearly in order already.

/// A stable sort that takes linear time if the items are, on average, close to their places.
pub(super) fn nearly_sorted<T: Copy, K: Ord>(items: &mut [T], key: impl Fn(T) -> K) {
    let mut moves_left = 8 * items.len();
    for end in 1..items.len() {
        let (item, mut place) = (items[end], end);
        let own = key(item);
        while place > 0 && key(items[place - 1]) > own {
            items[place] = items[place - 1];
            place -= 1;
        }
        items[place] = item;
        match moves_left.checked_sub(end - place) {
            Some(left) => moves_left = left,
            None => return items.sort_by_key(|&item| key(item)),
        }
    }
}
