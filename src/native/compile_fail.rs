//! Programs that must not compile. Each has a twin that does, and differs from it only in the
//! fault, so none fails for some other reason. Auto traits are pinned in `tests/traits.rs`.

macro_rules! rejected {
    ($($name:ident: $common:literal, good $good:literal, bad $bad:literal;)*) => {$(
        #[doc = concat!("```no_run\nuse atomic_objects::*;\n", $common, "\n", $good, "\n```")]
        #[doc = concat!("```compile_fail\nuse atomic_objects::*;\n", $common, "\n", $bad, "\n```")]
        mod $name {}
    )*};
}

macro_rules! invariant {
    ($($name:ident: $type:literal;)*) => {$(
        #[doc = concat!("```\nuse atomic_objects::*;\nfn keep<'a>(x: ", $type, "<&'a str>) -> ", $type, "<&'a str> { x }\n```")]
        #[doc = concat!("```compile_fail\nuse atomic_objects::*;\nfn shorten<'a>(x: ", $type, "<&'static str>) -> ", $type, "<&'a str> { x }\n```")]
        mod $name {}
    )*};
}

invariant! {
    register: "Register";
    writer: "Writer";
    multi_writer_register: "MultiWriterRegister";
    multi_writer: "MultiWriter";
    snapshot: "Snapshot";
    updater: "Updater";
}

rejected! {
    local_borrow_in_a_static_register:
        "let mut w: Writer<&'static str> = Register::new(\"\", 1).writer().unwrap(); let s = String::new();",
        good "w.write(s.leak());",
        bad "w.write(&s);";
    borrow_across_a_read:
        "let mut r = Register::new(0, 1).reader().unwrap(); let old = r.read();",
        good "assert_eq!(*old, 0); r.read();",
        bad "r.read(); assert_eq!(*old, 0);";
    borrow_outlives_its_reader:
        "let mut r = Register::new(0, 1).reader().unwrap(); let old = r.read();",
        good "assert_eq!(*old, 0); drop(r);",
        bad "drop(r); assert_eq!(*old, 0);";
    current_across_a_write:
        "let mut w = Register::new(0, 1).writer().unwrap(); let old = w.current();",
        good "assert_eq!(*old, 0); w.write(1);",
        bad "w.write(1); assert_eq!(*old, 0);";
    current_across_an_update:
        "let mut u = Snapshot::new([0], 1).updater(0).unwrap(); let old = u.current();",
        good "assert_eq!(*old, 0); u.update(1);",
        bad "u.update(1); assert_eq!(*old, 0);";
    component_across_a_scan:
        "let mut s = Snapshot::new([0], 1).scanner().unwrap(); let old = s.scan().get(0).unwrap();",
        good "assert_eq!(*old, 0); s.scan();",
        bad "s.scan(); assert_eq!(*old, 0);";
    spare_escapes_its_closure:
        "let mut w = Register::new(0, 1).writer().unwrap(); let mut kept = None;",
        good "w.write_in_place(|| 0, |spare| kept = Some(*spare));",
        bad "w.write_in_place(|| 0, |spare| kept = Some(spare));";
}
