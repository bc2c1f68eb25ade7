//! One cell, read as people fill it.

use heapless::String;

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    /// An argument left out, an empty cell, or nothing but spaces.
    Blank,
    Number(f64),
    /// UTF-16.
    Text(&'a [u16]),
    /// With Excel's code.
    Error(i32),
    /// TRUE or FALSE.
    Other,
}

const LONGEST_TEXT: usize = 64;

impl<'a> Cell<'a> {
    pub fn from_text(text: &'a [u16]) -> Self {
        if characters(text).all(char::is_whitespace) { Self::Blank } else { Self::Text(text) }
    }

    pub fn is_blank(self) -> bool {
        matches!(self, Self::Blank)
    }

    /// A number, or text such as "0.05", "5e-2" or "5%". A comma is refused: its meaning depends on the country.
    pub fn number(self) -> Option<f64> {
        if let Self::Number(number) = self {
            return Some(number);
        }
        let text = self.short_text()?;
        let text = text.trim_end();
        let (digits, divisor) = text.strip_suffix('%').map_or((text, 1.0), |digits| (digits.trim_end(), 100.0));
        digits.parse().ok().filter(|number: &f64| number.is_finite()).map(|number| number / divisor)
    }

    /// Text with no digit, so that a date or a tenor such as "3M" is not taken for one.
    pub fn is_heading(self) -> bool {
        matches!(self, Self::Text(text) if !characters(text).any(|character| character.is_ascii_digit()))
    }

    /// Letter case, spaces and underscores do not count.
    pub fn spells(self, name: &str) -> bool {
        let letter = |character: char| {
            (!character.is_whitespace() && character != '_').then_some(character.to_ascii_lowercase())
        };
        matches!(self, Self::Text(text) if characters(text).filter_map(letter).eq(name.chars().filter_map(letter)))
    }

    /// The text after its leading spaces, if no more than spaces lie past what fits.
    fn short_text(self) -> Option<String<LONGEST_TEXT>> {
        let Self::Text(text) = self else { return None };
        let mut short = String::new();
        let mut rest = characters(text).skip_while(|character| character.is_whitespace());
        rest.all(|character| short.push(character).is_ok() || character.is_whitespace()).then_some(short)
    }
}

fn characters(text: &[u16]) -> impl Iterator<Item = char> {
    char::decode_utf16(text.iter().copied()).map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
}
