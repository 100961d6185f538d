//! The cells of a group's table, for the terminal and for the report alike.

use super::library::Threads;
use super::results::Figures;
use super::rows::{Group, Row};
use super::score;

/// The aside that only reads the input, and so takes the least time that a reduction could.
const READ: &str = "read";

#[derive(Debug)]
pub struct Table<'a> {
    group: &'a Group,
    threads: Threads,
}

impl<'a> Table<'a> {
    pub fn new(group: &'a Group, threads: Threads) -> Self {
        Self { group, threads }
    }

    pub fn header(&self) -> Vec<String> {
        let peers = self.group.peers.iter().map(|peer| peer.title());
        let titles = ["Row", "ndkit"].into_iter().chain(peers);
        titles.chain(["Ratio", ""]).map(String::from).collect()
    }

    pub fn cells(&self, row: &Row, figures: &Figures) -> Vec<String> {
        let time = |seconds: Option<f64>| seconds.map_or("-".into(), duration);
        let peers = self.group.peers.iter();
        let mut cells = vec![row.name.clone(), time(figures.ndkit)];
        cells.extend(peers.map(|peer| time(figures.peers.get(peer).copied())));
        cells.push(figures.ratio().map_or("-".into(), |r| format!("{r:.2}")));
        cells.push(self.notes(row, figures).join(", "));
        cells
    }

    fn notes(&self, row: &Row, figures: &Figures) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some(ratio) = figures.ratio() {
            let floor = self.group.lowest.on(self.threads);
            let target = row.target.on(self.threads);
            let shown = target.or(floor.filter(|&floor| ratio < floor));
            notes.extend(shown.map(|target| score::verdict(ratio, target)));
        }
        for (name, &seconds) in &figures.asides {
            notes.push(match figures.ndkit {
                Some(ndkit) if name == READ => {
                    format!("{:.0}% of read bandwidth", 100.0 * seconds / ndkit)
                }
                _ => format!("{name} {}", duration(seconds)),
            });
        }
        notes
    }

    /// Pads `cells` to widths that are known before any row is timed.
    pub fn align(&self, cells: &[String]) -> String {
        let [name, numbers @ .., notes] = cells else {
            unreachable!("a line has a name and notes");
        };
        let names = self.group.rows.iter().map(|row| row.name.chars().count());
        let mut line = format!("{name:0$}", names.max().unwrap_or(0));
        for (number, title) in numbers.iter().zip(&self.header()[1..]) {
            line += &format!("  {number:>0$}", title.len().max(8));
        }
        format!("{line}  {notes}").trim_end().into()
    }
}

/// Three significant digits and a unit.
pub fn duration(seconds: f64) -> String {
    let (scale, unit) = [(1.0, "s"), (1e3, "ms"), (1e6, "µs")]
        .into_iter()
        .find(|(scale, _)| seconds * scale >= 0.9995)
        .unwrap_or((1e9, "ns"));
    let value = seconds * scale;
    let decimals = usize::from(value < 99.95) + usize::from(value < 9.995);
    format!("{value:.decimals$} {unit}")
}

#[cfg(test)]
mod tests {
    use super::duration;

    #[test]
    fn durations_have_three_digits() {
        let shown = [2.6, 0.018, 9.9999e-4, 6.6e-6, 9.9999e-6, 1.2e-7].map(duration);
        let expected = [
            "2.60 s", "18.0 ms", "1.00 ms", "6.60 µs", "10.0 µs", "120 ns",
        ];
        assert_eq!(shown, expected);
    }
}
