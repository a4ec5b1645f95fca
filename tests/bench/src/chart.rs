//! A panel of bars for each operation.

use crate::report::{Kind, Operation};

const PANEL: (usize, usize) = (440, 228);
const LONGEST_BAR: f64 = 190.0;

pub fn draw(operations: &[Operation]) -> String {
    let (width, height) = (2 * PANEL.0, 40 + operations.len().div_ceil(2) * PANEL.1);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' font-family='sans-serif' font-size='12'>\n\
         <rect width='100%' height='100%' fill='white'/>\n\
         <text x='10' y='22'>Tokens per second on one thread: longer is faster. Each panel has its own scale.</text>\n"
    );
    for (index, operation) in operations.iter().enumerate() {
        let (x, y) = (index % 2 * PANEL.0, 40 + index / 2 * PANEL.1);
        svg += &format!("<g transform='translate({x} {y})'>\n{}</g>\n", panel(operation));
    }
    svg + "</svg>\n"
}

fn panel(operation: &Operation) -> String {
    let mut times: Vec<_> = operation.times.iter().filter(|time| time.1 != Kind::Floor).collect();
    times.sort_by(|a, b| a.2.total_cmp(&b.2));
    let mut svg = format!(
        "<text x='10' y='14' font-weight='bold' font-size='14'>{}</text>\n",
        operation.name
    );
    for (row, (name, kind, time)) in times.iter().enumerate() {
        let (y, length) = (24 + 19 * row, LONGEST_BAR * times[0].2 / time);
        let colour = if *kind == Kind::Ours { "#1f6feb" } else { "#b1b8c0" };
        svg += &format!(
            "<text x='180' y='{0}' text-anchor='end'>{name}</text><rect x='186' y='{y}' width='{length:.1}' height='15' \
             fill='{colour}'/><text x='{1:.1}' y='{0}'>{2:.0}</text>\n",
            y + 12,
            190.0 + length,
            1e6 / time
        );
    }
    svg
}
