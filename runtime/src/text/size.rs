//! Sizes as people write them: `65536`, `64KiB`, `4MB`.

/// The size in bytes, in the shape of a clap value parser.
pub(crate) fn parse(text: &str) -> Result<usize, &'static str> {
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let units = [
        ("", 1),
        ("b", 1),
        ("kib", 1 << 10),
        ("mib", 1 << 20),
        ("gib", 1 << 30),
        ("kb", 1_000),
        ("mb", 1_000_000),
        ("gb", 1_000_000_000),
    ];
    let unit = units.iter().find(|(name, _)| unit.trim_start().eq_ignore_ascii_case(name));
    let bytes = unit.and_then(|(_, unit)| number.parse::<usize>().ok()?.checked_mul(*unit));
    bytes.ok_or("expected a size such as 65536, 64KiB or 4MiB")
}
