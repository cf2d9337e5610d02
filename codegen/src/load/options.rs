//! Respells the option values that protoc reads and protox or prost-reflect does not.

use prost_reflect::DescriptorPool;
use prost_types::{
    DescriptorProto, EnumDescriptorProto, FieldDescriptorProto, FileDescriptorProto, UninterpretedOption,
};

use super::tokens::tokens;

/// protox allows `-inf` and `-nan` only as a field's default.
pub(super) fn without_negative_words(source: &str) -> String {
    let mut out = source.to_owned();
    for window in tokens(source).windows(4).rev() {
        let [name, equals, minus, word] = window else { continue };
        if !name.is("default") && equals.is("=") && minus.is("-") {
            match word.text {
                b"inf" => out.replace_range(word.start..word.end(), "1e999"),
                b"nan" => out.replace_range(minus.start..minus.end(), " "),
                _ => {}
            }
        }
    }
    out
}

/// `imports` has the files that `file` imports.
pub(super) fn respell(file: &mut FileDescriptorProto, imports: &DescriptorPool) {
    let mut found = Found::default();
    found.file(file);
    let Found { options, extensions } = found;
    let full_name = |name: &str| {
        let imported = imports.all_extensions().map(|extension| extension.full_name().to_owned());
        let all = Vec::from_iter(imported.chain(extensions.iter().cloned()));
        let suffix = format!(".{name}");
        let mut longer = all.iter().filter(|full| full.ends_with(&suffix));
        longer.next().filter(|_| longer.next().is_none() && !all.iter().any(|full| full == name)).cloned()
    };
    for option in options {
        // The word stays too, since it may name an enum's value.
        match option.identifier_value() {
            "inf" => option.double_value = Some(f64::INFINITY),
            "nan" => option.double_value = Some(f64::NAN),
            _ => {}
        }
        if let Some(text) = option.aggregate_value.as_mut().filter(|text| text.contains('[')) {
            *text = text_format(text, &full_name);
        }
    }
}

/// Adds the colon that is optional before a list of messages, and writes an extension's name in full.
fn text_format(text: &str, full_name: &dyn Fn(&str) -> Option<String>) -> String {
    let (tokens, mut out) = (tokens(text), text.to_owned());
    for (index, bracket) in tokens.iter().enumerate().rev().filter(|(_, token)| token.is("[")) {
        if tokens[..index].last().is_some_and(|before| before.is(":")) {
            continue;
        }
        let rest = &tokens[index + 1..];
        if rest.first().is_some_and(|next| matches!(next.text, b"{" | b"<" | b"]")) {
            out.insert(bracket.start, ':');
        } else if let Some(end) = rest.iter().find(|token| token.is("]"))
            && let Some(name) = full_name(&text[bracket.end()..end.start].replace(' ', ""))
        {
            out.replace_range(bracket.end()..end.start, &name);
        }
    }
    out
}

/// Every option of a file, and the full names of the extensions that it declares.
#[derive(Default)]
struct Found<'a> {
    options: Vec<&'a mut UninterpretedOption>,
    extensions: Vec<String>,
}

/// Each kind of element has its own type of options.
macro_rules! add_options {
    ($found:expr, $element:expr) => {
        $found.options.extend($element.options.iter_mut().flat_map(|it| &mut it.uninterpreted_option))
    };
}

impl<'a> Found<'a> {
    fn file(&mut self, file: &'a mut FileDescriptorProto) {
        let scope = file.package.as_ref().map_or(String::new(), |package| format!("{package}."));
        add_options!(self, file);
        self.declarations(&scope, &mut file.message_type, &mut file.enum_type, &mut file.extension);
        for service in &mut file.service {
            add_options!(self, service);
            service.method.iter_mut().for_each(|method| add_options!(self, method));
        }
    }

    fn declarations(
        &mut self,
        scope: &str,
        messages: &'a mut [DescriptorProto],
        enums: &'a mut [EnumDescriptorProto],
        extensions: &'a mut [FieldDescriptorProto],
    ) {
        for message in messages {
            let scope = format!("{scope}{}.", message.name());
            add_options!(self, message);
            message.field.iter_mut().for_each(|field| add_options!(self, field));
            message.oneof_decl.iter_mut().for_each(|oneof| add_options!(self, oneof));
            message.extension_range.iter_mut().for_each(|range| add_options!(self, range));
            self.declarations(
                &scope,
                &mut message.nested_type,
                &mut message.enum_type,
                &mut message.extension,
            );
        }
        for enumeration in enums {
            add_options!(self, enumeration);
            enumeration.value.iter_mut().for_each(|value| add_options!(self, value));
        }
        for extension in extensions {
            self.extensions.push(format!("{scope}{}", extension.name()));
            add_options!(self, extension);
        }
    }
}
