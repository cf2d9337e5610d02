//! The schemas of `cases`, for which prost alone writes code that does not compile.

use std::collections::HashSet;

use awkward::Id;
use awkward::cases::*;

fn copy<T: Copy>() {}
fn eq<T: Eq>() {}

#[test]
fn an_alias_can_be_a_default() {
    assert_eq!(default_is_an_alias::t::Fan::default().speed(), default_is_an_alias::t::Speed::Slow);
}

#[test]
fn a_oneof_gives_way_to_other_types() {
    use oneof_beside_nested_types::t::m;
    use oneof_beside_package::t::cart;

    assert_eq!(format!("{:?}", cart::ItemOneOf::One(cart::Item::default())), r#"One(Item { s: "" })"#);
    assert_eq!(format!("{:?}", m::XOneOf_::Other(m::XOneOf {})), "Other(XOneOf)");
}

#[test]
fn only_messages_are_boxed() {
    let whole = boxed_whole_message::t::M { big: Some(Box::default()), title: String::new() };
    assert_eq!(HashSet::from([whole.clone(), whole]).len(), 1);
    let _ = boxed_oneof_member::t::m::V::Big(Box::default());
    let _ = groups_in_a_cycle::t::M { a: Some(Box::default()) };
    copy::<boxed_oneof_member::t::Big>();
}

#[test]
fn a_message_has_the_traits_that_its_extern_types_have() {
    let _ = extern_type_not_copy::t::M { id: Some(Id { v: 1 }) };
    let _ = newer_descriptor_type::t::M { f: Some(Id { v: 1 }) };
    copy::<extern_type_copy::t::M>();
    let messages = [1, 2, 1].map(|id| extern_type_copy::t::M { id: Some(id) });
    assert_eq!(HashSet::from(messages).len(), 2);
}

#[test]
fn a_derive_can_be_given_twice() {
    eq::<derive_given_twice::t::M>();
    eq::<derive_given_twice::t::N>();
}

#[test]
fn names_that_the_derive_uses() {
    use names_in_derives::t::{Inner, Keyword, Lists};

    assert_eq!(format!("{:?}", Lists { list: vec![0], one: Some(0) }), "Lists { list: [A], one: Some(A) }");
    assert_eq!(Keyword { r#type: [("a".into(), 0)].into() }.get_type("a"), Some(Inner::A));
}

#[test]
fn a_file_of_options_gives_the_types_that_fields_use() {
    use type_from_an_options_file::{rules, t};

    let message = t::M { level: 1, by_name: [("a".into(), rules::Rule::default())].into() };
    assert_eq!(message.level(), rules::Level::High);
}

#[test]
fn fields_that_differ_only_in_case_keep_their_names() {
    use json_names_differ_in_case::{SCHEMA, t::M};
    use procframe::codec::Json;
    use procframe::prost::Message as _;

    let message = M { username: "a".into(), user_name: "b".into() };
    for (proto_names, text) in
        [(false, r#"{"username":"a","userName":"b"}"#), (true, r#"{"username":"a","user_name":"b"}"#)]
    {
        assert_eq!(Json::new().proto_names(proto_names).to_string(&message).unwrap(), text);
        assert_eq!(procframe::json::from_str::<M>(text).unwrap(), message);
    }
    let served = procframe::prost_types::FileDescriptorSet::decode(SCHEMA.encoded()).unwrap();
    let names = Vec::from_iter(served.file[0].message_type[0].field.iter().map(|field| field.name()));
    assert_eq!(names, ["username", "user_name"]);
}
