//! Controls, their addresses and metadata, as Faust gives them.

use serde_json::json;

use crate::{compiled, description};

fn addresses(source: &str) -> Vec<String> {
    compiled(source).controls().map(|control| control.address().to_owned()).collect()
}

#[test]
fn the_json_is_faust_s() {
    let source = r#"
        declare name "my patch"; declare author "a"; declare author "b"; declare f licence "MIT"; declare g unused "";
        f = hgroup("[1] tone [tooltip: a
long one]", hslider("cut off [unit: Hz][style:menu{'a':1;'b[x]':2}]", 1, 0, 2, 0.5));
        g = 1;
        process = f, (button("[0]go") : vbargraph("", -1, 1));"#;
    let expected = json!({
        "name": "my patch", "filename": "test.dsp", "inputs": 0, "outputs": 2, "voices": 0,
        "rates": {"inputs": [], "outputs": [1, 1]},
        "meta": [{"author": "a"}, {"contributor": "b"}, {"filename": "test.dsp"}, {"name": "my patch"}, {"test.dsp/f:licence": "MIT"}],
        "ui": [{"type": "vgroup", "label": "my patch", "items": [
            {"type": "vbargraph", "label": "vbargraph0", "address": "/my_patch/vbargraph0", "min": -1.0, "max": 1.0},
            {"type": "button", "label": "go", "address": "/my_patch/go", "meta": [{"0": ""}]},
            {"type": "hgroup", "label": "tone", "meta": [{"1": ""}, {"tooltip": "a long one"}], "items": [
                {"type": "hslider", "label": "cut off", "address": "/my_patch/tone/cut_off",
                 "meta": [{"style": "menu{'a':1;'b[x]':2}"}, {"unit": "Hz"}],
                 "init": 1.0, "min": 0.0, "max": 2.0, "step": 0.5},
            ]},
        ]}],
    });
    assert_eq!(description(&compiled(source)), expected);
}

#[test]
fn labels_hold_paths() {
    let source = r#"process = vgroup("u", button("../up"), button("/top"), button("./h:a b/t:c(d)/../x/y")), hgroup("", button(""));"#;
    assert_eq!(addresses(source), ["/test/0x00/0x00", "/test/top", "/test/u/a_b/x_y", "/test/up"]);
}

#[test]
fn a_lone_group_is_the_root() {
    assert_eq!(addresses(r#"process = vgroup("a", button("x")), vgroup("a", button("y"));"#), ["/a/x", "/a/y"]);
    assert_eq!(addresses(r#"process = hgroup("[a:b]", button("x"));"#), ["/test/x"]);
}

#[test]
fn labels_take_values() {
    let source = r#"process = par(i, 2, button("%i %2i %{i}b 5% %k")) with { k = 2.7; };"#;
    assert_eq!(addresses(source), ["/test/0__0_0b_5%_2", "/test/1__1_1b_5%_2"]);
}

#[test]
fn a_widget_is_one_control_in_each_group() {
    let source = r#"b = button("b") * 2 + 1 : + ~ _; process = b, b, hgroup("g", b), button("b");"#;
    assert_eq!(addresses(source), ["/test/b", "/test/g/b"]);
}

#[test]
fn widgets_without_effect_are_dropped() {
    let source = r#"process = button("a") * 0, select2(0, 1, button("b")), (button("c") : !), attach(1, button("d")),
        (button("e") <: -), select2(button("f"), 1, 1), min(button("g"), 2);"#;
    assert_eq!(addresses(source), ["/test/d", "/test/g"]);
}

#[test]
fn controls_are_found_by_address_or_label() {
    let source = r#"process = hgroup("a", button("gate")), hgroup("b", button("gate")), (button("my level") : hbargraph("m", 0, 1));"#;
    let patch = compiled(source);
    let find = |name| patch.find(name).map_or_else(|error| error.to_string(), |control| control.address().into());
    assert_eq!(find("/test/b/gate"), "/test/b/gate");
    assert_eq!(find("a/gate"), "/test/a/gate");
    assert_eq!(find("my level"), "/test/my_level");
    assert!(find("gate").ends_with("give one address: /test/a/gate, /test/b/gate"));
    assert!(find("m").contains("is a meter"));
    assert!(find("gtae").ends_with("did you mean `gate`?"));
}
