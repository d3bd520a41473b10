//! Writes self-contained SVG pictures. Lengths are whole pixels, from the top left corner.

use std::format;
use std::string::String;

const FONT_SIZE: usize = 13;
/// The usual monospace fonts advance by at most 0.61 of their size.
const COLUMN: usize = 8;
/// The distance between lines of text.
pub(crate) const LINE: usize = 18;
const MARGIN: usize = 16;

pub(crate) type Point = (usize, usize);
/// A colour of the crate's choosing. Unlike text, it is not escaped.
pub(crate) type Colour = &'static str;

pub(crate) const INK: Colour = "#1f2328";
pub(crate) const MUTED: Colour = "#59636e";
pub(crate) const FAINT: Colour = "#bcc4cc";
pub(crate) const BLUE: Colour = "#0b5cad";
pub(crate) const RED: Colour = "#b91c1c";
pub(crate) const PALE_BLUE: Colour = "#e3f0fc";
pub(crate) const PALE_GREY: Colour = "#f3f4f6";
#[cfg(feature = "net")]
pub(crate) const GREEN: Colour = "#1e8449";
#[cfg(feature = "net")]
pub(crate) const PURPLE: Colour = "#8e44ad";
#[cfg(feature = "net")]
pub(crate) const ORANGE: Colour = "#d97706";
#[cfg(feature = "net")]
pub(crate) const PALE_ORANGE: Colour = "#fcd9a0";

/// A picture on white, which grows to hold what is drawn. Later shapes cover earlier ones.
#[derive(Default)]
pub(crate) struct Svg {
    body: String,
    extent: Point,
}

impl Svg {
    /// One line of any text, which starts at `x` and is centred on `y`.
    pub(crate) fn text(&mut self, (x, y): Point, colour: Colour, text: &str) {
        // Renderers disagree about `dominant-baseline`.
        let baseline = y + FONT_SIZE / 3;
        let element = format!(
            r#"<text x="{x}" y="{baseline}" fill="{colour}" xml:space="preserve">{}</text>"#,
            escape(text)
        );
        self.add((x + text_width(text), y + LINE / 2), &element);
    }

    pub(crate) fn line(&mut self, (x1, y1): Point, (x2, y2): Point, colour: Colour) {
        let element =
            format!(r#"<line x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}" stroke="{colour}"/>"#);
        self.add((x1.max(x2), y1.max(y2)), &element);
    }

    /// A line with a head at `to`.
    pub(crate) fn arrow(&mut self, from: Point, to: Point, colour: Colour) {
        self.line(from, to, colour);
        // A `<marker>` would need an id, which could clash once two pictures share a page.
        let (x, y) = to;
        let (dx, dy) = (x as f64 - from.0 as f64, y as f64 - from.1 as f64);
        let degrees = dy.atan2(dx).to_degrees();
        let place = format!("translate({x} {y}) rotate({degrees:.1})");
        let head = format!(r#"<path d="M0 0L-9 4V-4Z" transform="{place}" fill="{colour}"/>"#);
        self.add(to, &head);
    }

    pub(crate) fn rect(&mut self, (x, y): Point, size: Point, fill: Colour, stroke: Colour) {
        let (width, height) = size;
        let place = format!(r#"x="{x}" y="{y}" width="{width}" height="{height}""#);
        let element = format!(r#"<rect {place} rx="3" fill="{fill}" stroke="{stroke}"/>"#);
        self.add((x + width, y + height), &element);
    }

    pub(crate) fn circle(&mut self, (x, y): Point, radius: usize, fill: Colour) {
        let element = format!(r#"<circle cx="{x}" cy="{y}" r="{radius}" fill="{fill}"/>"#);
        self.add((x + radius, y + radius), &element);
    }

    /// The document, with a margin all round.
    pub(crate) fn finish(self, title: &str) -> String {
        let (width, height) = (self.extent.0 + 2 * MARGIN, self.extent.1 + 2 * MARGIN);
        let size = format!(r#"width="{width}" height="{height}""#);
        let (title, body) = (escape(title), self.body);
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width} {height}">
<title>{title}</title>
<rect {size} fill="white"/>
<g transform="translate({MARGIN} {MARGIN})" font-family="monospace" font-size="{FONT_SIZE}">
{body}</g>
</svg>
"#
        )
    }

    fn add(&mut self, (right, bottom): Point, element: &str) {
        self.extent = (self.extent.0.max(right), self.extent.1.max(bottom));
        self.body.push_str(element);
        self.body.push('\n');
    }
}

/// The room that `text` needs. With no font to measure, it errs on the wide side.
pub(crate) fn text_width(text: &str) -> usize {
    text.chars().map(character_width).sum()
}

pub(crate) fn character_width(character: char) -> usize {
    match character {
        // East Asian scripts and emoji start above this range.
        '\0'..='\u{10FF}' | '→' | '…' => COLUMN,
        _ => 2 * COLUMN,
    }
}

/// `text` as one line of character data, without what XML 1.0 forbids even as a reference.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '\t' | '\n' | '\r' => escaped.push(' '),
            '\0'..='\u{1F}' | '\u{FFFE}' | '\u{FFFF}' => {}
            _ => escaped.push(character),
        }
    }
    escaped
}
