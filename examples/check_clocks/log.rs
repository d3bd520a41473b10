//! A log of events: on each line a process, from 0, and then its vector clock.

use std::collections::BTreeMap;
use std::path::Path;

use atomic_objects::net::MAX_NODES;
use atomic_objects::net::clock::Stamp;
use atomic_objects::net::cut::Computation;

use super::table::{Row, Table};

/// The events in the file's order, and the computation that they make.
pub fn read(path: &Path) -> Result<(Vec<Stamp>, Computation), String> {
    let table = Table::read(path)?;
    let (mut events, mut width) = (Vec::new(), None);
    let mut rows: BTreeMap<_, (Row, usize)> = BTreeMap::new();
    for row in table.rows() {
        let numbers = (0..row.width()).map(|it| row.word(it).parse().ok());
        let numbers: Option<Vec<u64>> = numbers.collect();
        let Some([process, clock @ ..]) = numbers.as_deref() else {
            return Err(row.expected("a process and its clock, as whole numbers between tabs"));
        };
        let width = *width.get_or_insert(clock.len());
        if clock.len() != width {
            return Err(row.expected(&format!("a clock of {width} entries, as on the first line")));
        }
        if width > MAX_NODES {
            return Err(row.error(format!("more than {MAX_NODES} processes")));
        }
        let process = usize::try_from(*process).unwrap_or(usize::MAX);
        let event = Stamp::new(process, clock.iter().copied().collect());
        if event.position() == 0 {
            return Err(row.expected("a process, from 0, whose own entry is at least 1"));
        }
        if let Some((first, _)) = rows.get(&(process, event.position())) {
            return Err(row.error(format!("repeats the event on line {}", first.line)));
        }
        rows.insert((process, event.position()), (row, events.len()));
        events.push(event);
    }
    for (row, index) in rows.values() {
        let event: &Stamp = &events[*index];
        for (process, &count) in event.clock.as_slice().iter().enumerate() {
            let position = count - u64::from(process == event.process);
            match rows.get(&(process, position)) {
                None if position > 0 => {
                    return Err(row.error(format!(
                        "follows event {position} of process {process}, which is missing"
                    )));
                }
                Some((cause, index))
                    if events[*index].clock.partial_cmp(&event.clock)
                        != Some(std::cmp::Ordering::Less) =>
                {
                    return Err(row.error(format!(
                        "follows the event on line {}, but its clock is not greater",
                        cause.line
                    )));
                }
                _ => {}
            }
        }
    }
    let computation = Computation::new(events.iter().map(|it| (it.process, it.clock.clone())));
    let computation = computation.map_err(|error| format!("{}: {error}", path.display()))?;
    Ok((events, computation))
}
