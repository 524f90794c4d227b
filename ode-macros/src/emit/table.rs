//! The loops that run over a table.

use std::fmt::Write;

use super::operations::{Operations, converted, effect, vector_name};
use crate::plan::{Field, Head, Instruction, LANES, Part, Routine, Shape, Table, Want};
use crate::symbolic::Class;

/// A byte string is one token for the compiler, however long it is.
pub fn byte_string(bytes: &[u8]) -> String {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    let (mut text, mut k) = (vec![b'x'; 4 * bytes.len()].into_boxed_slice(), 0);
    while k < bytes.len() {
        let byte = bytes[k] as usize;
        (text[4 * k], text[4 * k + 2], text[4 * k + 3]) =
            (b'\\', DIGITS[byte >> 4], DIGITS[byte & 15]);
        k += 1;
    }
    format!("b\"{}\"", String::from_utf8_lossy(&text))
}

/// Each word in `width` bytes, the lowest first.
pub fn words(words: &[u32], width: usize) -> String {
    let (mut bytes, mut k) = (vec![0; width * words.len()].into_boxed_slice(), 0);
    while k < bytes.len() {
        bytes[k] = (words[k / width] >> (k % width * 8)) as u8;
        k += 1;
    }
    byte_string(&bytes)
}

/// `preamble` borrows the vectors.
pub fn body(
    operations: &Operations<'_>,
    routine: &Routine,
    table: &Table,
    preamble: &str,
) -> String {
    let width = if table.code.iter().all(|&word| word <= u16::MAX.into()) { 2 } else { 4 };
    let mut text = format!(
        "static __CODE: &[::core::primitive::u8] = {}; {preamble}",
        words(&table.code, width)
    );
    if !table.numbers.is_empty() {
        let parts = table.numbers.iter().flat_map(|number| [number.0, number.1]);
        let bytes: Vec<u8> = parts.flat_map(f64::to_le_bytes).collect();
        _ = write!(text, "static __NUMBERS: &[::core::primitive::u8] = {};", byte_string(&bytes));
    }
    for &(vector, first) in &table.copied {
        _ = write!(text, "__p::copy_in(__z, {first}, {});", vector_name(vector));
    }
    let [values, conditions] = table.registers;
    if conditions > 0 {
        let never = converted("false".to_owned(), Class::Structural, true, routine.class.into());
        _ = write!(text, "let mut __m = [{never}; {conditions}];");
    }
    _ = write!(
        text,
        "let mut __r = __p::Runs::<{width}>::new(__CODE); loop {{ match __r.next_shape() {{"
    );
    for (number, (shape, _)) in table.shapes.iter().enumerate() {
        let mut writer =
            Record { operations, class: routine.class, text: String::new(), fields: 0, names: 0 };
        writer.root(shape);
        _ = write!(
            text,
            "{number} => for __i in __r.records::<{}>() {{ {} }},",
            writer.fields.max(1),
            writer.text
        );
    }
    text += "_ => break, } }";
    let (call, argument, first) = match routine.class {
        Class::Varying => ("__A::outline(__a,", "__a", "__t"),
        _ => ("__p::apart(", "", "__C::constant(0.0)"),
    };
    format!(
        "{call} #[inline(always)] move |{argument}| __p::with_registers::<_, {values}>({first}, #[inline(always)] move |__z| {{ {text} }}));"
    )
}

/// Writes what is done for one record, `__i`.
struct Record<'a> {
    operations: &'a Operations<'a>,
    class: Class,
    text: String,
    fields: usize,
    names: usize,
}

impl Record<'_> {
    fn next_field(&mut self) -> String {
        self.fields += 1;
        format!("__p::word(__i[{}])", self.fields - 1)
    }

    fn root(&mut self, shape: &Shape) {
        let work = self.work(shape);
        _ = match shape.head {
            Head::Value(_) => write!(self.text, "__z[__r.targets(1)] = {work};"),
            Head::Condition(_) => write!(self.text, "__m[__r.targets(1)] = {work};"),
            Head::Batch(_) => write!(
                self.text,
                "let __v = {work}; __p::copy_in(__z, __r.targets({LANES}), &__v);"
            ),
            Head::Effect(_) => write!(self.text, "{work}"),
        };
    }

    fn work(&mut self, shape: &Shape) -> String {
        let want = |k: usize| match shape.head {
            Head::Value(instruction) | Head::Condition(instruction) => {
                Instruction::want(instruction, k)
            }
            _ => self.class.into(),
        };
        let wants: Vec<Want> = (0..shape.operands.len()).map(want).collect();
        let operands: Vec<String> =
            shape.operands.iter().zip(wants).map(|(part, want)| self.operand(part, want)).collect();
        match shape.head {
            Head::Value(each) | Head::Condition(each) => {
                self.operations.expression(each, &operands)
            }
            Head::Batch(each) => super::operations::batch(each, &operands),
            Head::Effect(each) => effect(each, &operands, true),
        }
    }

    fn operand(&mut self, part: &Part, want: Want) -> String {
        let field = match part {
            Part::Field(Field::Target) => {
                self.text += "let __j = __r.targets(1);";
                return "__j".to_owned();
            }
            Part::Field(field) => *field,
            Part::Inner(inner) => {
                // One use of the algebra cannot stand among the arguments of another.
                let work = self.work(inner);
                self.names += 1;
                let name = format!("__v{}", self.names);
                _ = write!(self.text, "let {name} = {work};");
                return name;
            }
        };
        let word = self.next_field();
        let (constant, is_condition) = match field {
            Field::Value => return format!("__z[{word}]"),
            Field::Condition => return format!("__m[{word}]"),
            Field::Literal | Field::Target => return word,
            Field::Constant => (format!("__c[{word}]"), false),
            Field::Flag => (format!("__C::less(__C::constant(0.0), __c[{word}])"), true),
            Field::Number => (format!("__p::listed_number::<__C>(__NUMBERS, {word})"), false),
        };
        converted(constant, Class::Constant, is_condition, want)
    }
}
