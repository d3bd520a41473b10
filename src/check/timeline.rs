//! Draws a history and its verdict.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::string::{String, ToString};
use std::vec::Vec;
use std::{format, vec};

use super::{History, Verdict, explain, part};
use crate::DataType;
use crate::svg::{Colour, LINE, Point, Svg, character_width, text_width};

/// The most operations drawn.
const WINDOW: usize = 32;
/// How many of the operations serialized last before a violation are drawn, however far away.
const CAUSES: usize = 6;
/// The most characters of an operation, and of its result.
const LABEL: usize = 32;

const PROSE_WIDTH: usize = 880;
const LANE: usize = 44;
const BAR: usize = 28;
const GAP: usize = 12;
const PADDING: usize = 6;
const OPEN_END: usize = 28;

const INK: Colour = "#1f2328";
const MUTED: Colour = "#59636e";
const FAINT: Colour = "#d1d9e0";
const BLUE: Colour = "#0b5cad";
const PALE_BLUE: Colour = "#e3f0fc";
const PALE_GREY: Colour = "#f3f4f6";
const RED: Colour = "#b91c1c";

impl<D: DataType<Op: Debug, Ret: Debug>> History<D> {
    /// The history as a timeline, under the text of `verdict`: a self-contained SVG document.
    ///
    /// Each port has a lane, and each operation a bar, which ends in an arrow if it is incomplete.
    /// Events are in order from left to right, but not to scale. Dots are serialization points. For
    /// a violation they are those of [`after`](super::Violation::after), and the offending
    /// operation is solid red. A partial order has no instants, so there arrows show precedence
    /// between ports, and the serialization is only listed.
    ///
    /// At most 32 operations are drawn, and the picture says when there are more. They are the
    /// offender, the last six serialized before it, and those nearest to its response; or, with no
    /// offender, the first. An operation and its result are each cut to 32 characters. A verdict
    /// that evidently belongs to another history marks nothing, and the picture says that too.
    ///
    /// ```
    /// use atomic_objects::check::History;
    /// use atomic_objects::data_type::{RegisterOp, RegisterType, Reply};
    ///
    /// let mut history = History::new();
    /// history.invoke(0, RegisterOp::Read)?;
    /// history.respond(0, Reply::Value(7))?;
    ///
    /// let svg = history.to_svg(&history.check(&RegisterType(0))); // write it to a `.svg` file
    /// assert!(svg.starts_with("<svg") && svg.contains("not atomic"));
    /// # Ok::<(), atomic_objects::check::HistoryError>(())
    /// ```
    #[must_use]
    pub fn to_svg(&self, verdict: &Verdict<D::Ret>) -> String {
        let marks = Marks::of(self, verdict);
        let fits = marks.is_some();
        let timeline = Timeline::new(self, marks.unwrap_or_default());

        let mut svg = Svg::default();
        let mut y = paragraph(&mut svg, 0, INK, &verdict.to_string());
        if !fits {
            let warning = "This verdict is not of this history, so nothing is marked.";
            y = paragraph(&mut svg, y, RED, warning);
        }
        y = timeline.draw(&mut svg, y + GAP);
        paragraph(&mut svg, y + GAP, MUTED, &timeline.notes().join("\n"));
        svg.finish("Timeline of a history")
    }
}

/// Writes `text` from `y` down, breaking long lines, and returns where it ends.
fn paragraph(svg: &mut Svg, mut y: usize, colour: Colour, text: &str) -> usize {
    for mut rest in text.lines() {
        while !rest.is_empty() {
            let mut width = 0;
            let overflow = rest.char_indices().find(|&(_, character)| {
                width += character_width(character);
                width > PROSE_WIDTH
            });
            let end = overflow.map_or(rest.len(), |(end, _)| {
                let space = rest[..end].rfind(' ').filter(|&space| space > end / 2);
                space.map_or(end, |space| space + 1)
            });
            svg.text((0, y + LINE / 2), colour, &rest[..end]);
            (rest, y) = (&rest[end..], y + LINE);
        }
    }
    y
}

/// What a verdict says about single operations.
#[derive(Default)]
struct Marks<'a> {
    order: &'a [usize],
    offender: Option<usize>,
}

impl<'a> Marks<'a> {
    /// `None` if the verdict cannot be of `history`.
    fn of<D: DataType>(history: &History<D>, verdict: &'a Verdict<D::Ret>) -> Option<Self> {
        let (order, offender) = match verdict {
            Verdict::Atomic(order) => (&order[..], None),
            Verdict::Violation(violation) => (violation.after(), Some(violation.operation())),
            Verdict::Unknown(_) => return Some(Self::default()),
        };
        let all = history.operations();
        let mut listed = vec![false; all.len()];
        for &number in order {
            if std::mem::replace(listed.get_mut(number)?, true) {
                return None;
            }
        }
        let accounted_for = match offender {
            Some(number) => all.get(number)?.response.is_some(),
            None => (all.iter().zip(listed)).all(|(it, listed)| listed || it.response.is_none()),
        };
        let mut points = part::points(history, order).zip(order);
        let in_time = history.edges().is_some()
            || points.all(|(point, &number)| point < all[number].responded());
        (accounted_for && in_time).then_some(Self { order, offender })
    }

    /// The numbers of the operations to draw, in order.
    fn window<D: DataType>(&self, history: &History<D>) -> Vec<usize> {
        let all = history.operations();
        let Some(offender) = self.offender else {
            return (0..all.len().min(WINDOW)).collect();
        };
        let causes = &self.order[self.order.len().saturating_sub(CAUSES)..];
        let moment = all[offender].responded();
        let mut numbers: Vec<_> = (0..all.len()).collect();
        if numbers.len() > WINDOW {
            numbers.select_nth_unstable_by_key(WINDOW, |&number| {
                let it = &all[number];
                // What begins after the impossible response cannot have caused it, so it gets
                // less of the room.
                let distance = match it.invoked.checked_sub(moment) {
                    Some(later) => 8 * later,
                    None => (moment - it.invoked).min(moment.abs_diff(it.responded())),
                };
                (
                    number != offender && !causes.contains(&number),
                    distance,
                    number,
                )
            });
            numbers.truncate(WINDOW);
            numbers.sort_unstable();
        }
        numbers
    }
}

struct Bar {
    number: usize,
    label: String,
    lane: usize,
    left: usize,
    right: usize,
    open: bool,
}

/// What takes up room along the time axis. A point follows the event whose time it shares.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Tick {
    Invocation,
    Response,
    Point { position: usize },
}

/// The operations to draw, laid out from left to right.
struct Timeline<'a> {
    lanes: Vec<String>,
    bars: Vec<Bar>,
    /// The serialization: indices into `bars`, each with its place on the time axis.
    order: Vec<(usize, usize)>,
    offender: Option<usize>,
    edges: Option<&'a [(usize, usize)]>,
    operations: usize,
    left: usize,
    right: usize,
}

impl<'a> Timeline<'a> {
    fn new<D: DataType<Op: Debug, Ret: Debug>>(history: &'a History<D>, marks: Marks<'_>) -> Self {
        let (all, window) = (history.operations(), marks.window(history));
        let ports: BTreeSet<_> = window.iter().map(|&number| all[number].port).collect();
        let lanes: Vec<_> = ports.iter().map(|port| format!("port {port}")).collect();
        let left = lanes.iter().map(|it| text_width(it)).max().unwrap_or(0) + GAP;
        let mut timeline = Self {
            lanes,
            bars: Vec::new(),
            order: Vec::new(),
            offender: marks.offender,
            edges: history.edges(),
            operations: all.len(),
            left,
            right: left,
        };

        let mut ticks = Vec::new();
        for (index, &number) in window.iter().enumerate() {
            let it = &all[number];
            timeline.bars.push(Bar {
                number,
                label: format!("#{number} {}", explain::label(it, LABEL)),
                lane: ports.range(..it.port).count(),
                left,
                right: left,
                open: it.response.is_none(),
            });
            ticks.push((it.invoked, Tick::Invocation, index));
            ticks.push((it.responded(), Tick::Response, index));
        }
        let points = part::points(history, marks.order).zip(marks.order);
        for (position, (time, number)) in points.enumerate() {
            if let Ok(index) = window.binary_search(number) {
                ticks.push((time, Tick::Point { position }, index));
            }
        }
        ticks.sort();
        timeline.space_out(&ticks);
        timeline
    }

    /// Puts each tick as far left as the one before it and the labels allow.
    fn space_out(&mut self, ticks: &[(u64, Tick, usize)]) {
        // An arrow between ports needs room to slant.
        let gap = if self.edges.is_some() { 3 * GAP } else { GAP };
        // The end of the last name in the row that lists the serialization.
        let mut listed = self.left;
        let mut x = self.left;
        for (_, tick, index) in ticks {
            let bar = &mut self.bars[*index];
            match tick {
                Tick::Invocation => {
                    x += gap;
                    bar.left = x;
                }
                Tick::Response => {
                    x = (x + GAP).max(bar.left + text_width(&bar.label) + 2 * PADDING);
                    bar.right = x;
                }
                Tick::Point { .. } => {
                    let half = text_width(&format!("#{}", bar.number)) / 2;
                    let mut centre = listed + GAP + half;
                    if self.edges.is_none() {
                        centre = centre.max(x + GAP);
                        x = centre;
                    }
                    listed = centre + half;
                    self.order.push((*index, centre));
                }
            }
        }
        for bar in self.bars.iter_mut().filter(|bar| bar.open) {
            bar.right = x;
        }
        self.right = x + OPEN_END;
    }

    /// Draws from `top` down, and returns where the drawing ends.
    fn draw(&self, svg: &mut Svg, top: usize) -> usize {
        let middle = |lane: usize| top + lane * LANE + LANE / 2;
        let bottom = top + self.lanes.len() * LANE;
        let dot = |&(index, x): &(usize, usize)| (x, middle(self.bars[index].lane) + BAR / 2);
        let dots: Vec<Point> = match self.edges {
            None => self.order.iter().map(dot).collect(),
            Some(_) => Vec::new(),
        };

        // Lines go first, so that none crosses a label.
        for (lane, name) in self.lanes.iter().enumerate() {
            let y = middle(lane);
            svg.text((0, y), INK, name);
            svg.line((self.left, y), (self.right, y), FAINT);
        }
        for &(x, y) in &dots {
            svg.line((x, y), (x, bottom), FAINT);
        }
        for (from, to) in self.precedence() {
            svg.arrow(
                (from.right, middle(from.lane)),
                (to.left, middle(to.lane)),
                INK,
            );
        }
        for bar in &self.bars {
            let y = middle(bar.lane);
            let (fill, stroke, ink) = match bar.open {
                _ if self.offender == Some(bar.number) => (RED, RED, "white"),
                true => (PALE_GREY, "none", INK),
                false => (PALE_BLUE, BLUE, INK),
            };
            let (upper, lower) = (y - BAR / 2, y + BAR / 2);
            svg.rect((bar.left, upper), (bar.right - bar.left, BAR), fill, stroke);
            if bar.open {
                svg.line((bar.left, upper), (bar.left, lower), MUTED);
                svg.line((bar.left, upper), (bar.right, upper), MUTED);
                svg.line((bar.left, lower), (bar.right, lower), MUTED);
                svg.arrow((bar.right, y), (self.right, y), MUTED);
            }
            svg.text((bar.left + PADDING, y), ink, &bar.label);
        }
        for &dot in &dots {
            svg.circle(dot, 4, INK);
        }

        if self.order.is_empty() {
            return bottom;
        }
        let y = bottom + LINE / 2;
        svg.text((0, y), INK, "order");
        for &(index, x) in &self.order {
            let name = format!("#{}", self.bars[index].number);
            svg.text((x - text_width(&name) / 2, y), INK, &name);
        }
        bottom + LINE
    }

    /// The edges of a partial order that join two lanes, less those that the others imply.
    fn precedence(&self) -> Vec<(&Bar, &Bar)> {
        let find = |number| {
            self.bars
                .binary_search_by_key(&number, |bar| bar.number)
                .ok()
        };
        let edges = self.edges.unwrap_or_default().iter();
        let backwards: BTreeSet<_> = edges
            .filter_map(|&(from, to)| Some((find(to)?, find(from)?)))
            .collect();
        // Edges go up in number. Taking the latest source first finds any longer path in time.
        let mut before = vec![BTreeSet::new(); self.bars.len()];
        let mut arrows = Vec::new();
        for (to, bar) in self.bars.iter().enumerate() {
            let mut reached = BTreeSet::new();
            for &(_, from) in backwards.range((to, 0)..(to, to)).rev() {
                if reached.insert(from) && self.bars[from].lane != bar.lane {
                    arrows.push((&self.bars[from], bar));
                }
                reached.extend(&before[from]);
            }
            before[to] = reached;
        }
        arrows
    }

    /// How to read this picture.
    fn notes(&self) -> Vec<String> {
        let (shown, all) = (self.bars.len(), self.operations);
        let mut notes = Vec::new();
        if shown < all {
            notes.push(match self.offender {
                Some(number) => format!("Showing {shown} of {all} operations, around #{number}."),
                None => format!("Showing the first {shown} of {all} operations."),
            });
        }
        notes.push(String::from(match self.edges {
            _ if all == 0 => "The history is empty.",
            Some(_) => "Partial order: only lanes and the arrows between them show precedence.",
            None if self.order.is_empty() => "Time runs to the right, not to scale.",
            None => "Time runs to the right, not to scale. Dots are serialization points.",
        }));
        if let Some(number) = self.offender {
            notes.push(format!(
                "The response of #{number}, in solid red, is impossible."
            ));
        }
        notes
    }
}
