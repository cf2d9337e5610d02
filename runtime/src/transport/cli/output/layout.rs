//! Fits a table's columns to a terminal.

use unicode_width::UnicodeWidthStr as _;

use crate::text::terminal::{self, Columns};

/// A column of text is not cut to less than this, unless nothing else will do.
const NARROWEST_TEXT: usize = 16;

pub(super) struct Layout {
    terminal_width: usize,
    /// For each column, the widest cell so far.
    wanted: Vec<usize>,
    /// Whether it is useless once cut, as a number or a time is.
    rigid: Vec<bool>,
    widths: Columns,
}

impl Layout {
    /// Keeps as many columns as can be read, from the left.
    pub fn new(terminal_width: usize, rigid: Vec<bool>, rows: &[Vec<String>]) -> Self {
        let mut this =
            Self { terminal_width, wanted: vec![0; rigid.len()], rigid, widths: Columns::default() };
        this.measure(rows);
        while this.wanted.len() > 1
            && total((0..this.wanted.len()).map(|index| this.least(index))) > terminal_width
        {
            this.wanted.pop();
        }
        this.share();
        this
    }

    pub fn column_count(&self) -> usize {
        self.wanted.len()
    }

    /// Makes room for later rows.
    pub fn fit(&mut self, rows: &[Vec<String>]) {
        if self.measure(rows) {
            self.share();
        }
    }

    /// Returns whether any column wants more than it did.
    fn measure(&mut self, rows: &[Vec<String>]) -> bool {
        let mut grew = false;
        for row in rows {
            for (wanted, cell) in self.wanted.iter_mut().zip(row) {
                let width = one_line(cell).width().min(self.terminal_width);
                grew |= width > *wanted;
                *wanted = width.max(*wanted);
            }
        }
        grew
    }

    fn least(&self, index: usize) -> usize {
        self.wanted[index].min(if self.rigid[index] { self.terminal_width * 2 / 3 } else { NARROWEST_TEXT })
    }

    /// Takes from the widest column until the row fits.
    fn share(&mut self) {
        let mut widths = self.wanted.clone();
        while total(widths.iter().copied()) > self.terminal_width {
            let candidates = (0..widths.len()).filter(|&index| widths[index] > 1);
            let widest = candidates.max_by_key(|&index| (widths[index] > self.least(index), widths[index]));
            let Some(index) = widest else { break };
            widths[index] -= 1;
        }
        self.widths = Columns(widths);
    }

    pub fn write(&self, row: &[String], bold: bool, out: &mut Vec<u8>) {
        let cells =
            row.iter().zip(&self.widths.0).map(|(cell, width)| terminal::cut(&one_line(cell), *width));
        self.widths.write(&Vec::from_iter(cells), bold, out);
    }
}

fn one_line(cell: &str) -> String {
    let lines = cell.lines().filter(|line| !line.is_empty()).map(terminal::printable);
    Vec::from_iter(lines).join(" ")
}

fn total(widths: impl Iterator<Item = usize>) -> usize {
    widths.map(|width| width + Columns::GAP).sum::<usize>().saturating_sub(Columns::GAP)
}

/// `text` as lines of at most `width` columns, broken at spaces where it can be.
pub(super) fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    for line in text.lines().map(terminal::printable) {
        let mut rest = &*line;
        loop {
            let fits = terminal::prefix(rest, width.max(2));
            let space = fits.rfind(' ').filter(|_| fits.len() < rest.len());
            let (head, tail) = rest.split_at(space.map_or(fits.len(), |space| space + 1));
            lines.push(head.to_owned());
            rest = tail;
            if rest.is_empty() {
                break;
            }
        }
    }
    lines
}
