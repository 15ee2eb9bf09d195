"""Reading users' netlists. No simulator runs here."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from modadc.circuit import prune, sources
from modadc.circuit.netlist import read_netlist
from modadc.circuit.ring import NetlistRing
from modadc.errors import InputError, ModadcWarning

NODES = ("n1", "n2", "n3")


def read(folder, text, encoding="utf-8", **options):
    (folder / "top.cir").write_bytes(text.encode(encoding))
    return read_netlist(folder / "top.cir", **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_spelling_does_not_matter(tmp_path, encoding, end):
    lines = [
        "My ring",
        "M§1 D G 0 0 NCH ; a note",
        "* between",
        "",
        "  + W=1µ\tL=2u $ more",
        ".END",
    ]
    text = end.join([*lines, "notes after the end"])
    assert read(tmp_path, text, encoding) == ["m_1 d g 0 0 nch w=1u l=2u"]


def test_a_garbled_micro_sign_is_not_read_as_metres(tmp_path):
    with pytest.raises(InputError, match=r"line 2.*write µ as u"):
        read(tmp_path, "*\nm1 d g 0 0 nch w=1µ\n", "cp437")


@pytest.mark.parametrize(
    ("first", "kept"), [("r0 a 0 1k", True), (".param x=1", True), ("Ring of five gates", False)]
)
def test_the_first_line_is_a_title_unless_it_is_circuit(tmp_path, first, kept):
    assert read(tmp_path, f"{first}\nr1 a b 1k\n") == [first] * kept + ["r1 a b 1k"]


@pytest.mark.parametrize(
    "call",
    [
        '.lib "my models/Lib.sp" SS',
        ".LIB 'my models/Lib.sp' ss ; slow",
        ".lib my models/Lib.sp ss",
        r".lib My Models\lib.sp ss",
        ".lib $MODELS/Lib.sp ss",
        ".include my models/slow.sp",
        ".lib my models/slow.sp",
    ],
)
def test_includes_are_followed_from_the_file_that_names_them(tmp_path, monkeypatch, call):
    models = tmp_path / "my models"
    models.mkdir()
    monkeypatch.setenv("MODELS", str(models))
    (models / "Lib.sp").write_text(".lib tt\n.param k=1\n.endl\n.lib ss\n.inc slow.sp\n.endl ss\n")
    (models / "slow.sp").write_text(".param k=2\n.end\n", encoding="utf-16")
    assert read(tmp_path, f"*\n{call}\nr1 a 0 1\n") == [".param k=2", "r1 a 0 1"]


def test_a_corner_replaces_the_transistors_section_only(tmp_path):
    sections = "".join(
        f".lib {name}\n.param {name}=1\n.endl\n" for name in ("typical", "ss", "res")
    )
    (tmp_path / "m.lib").write_text(sections)
    text = "*\n.lib m.lib typical\n.lib m.lib res\n"
    assert read(tmp_path, text, corner="ss") == [".param ss=1", ".param res=1"]
    with pytest.raises(InputError, match="no section ff; it has typical, ss, res"):
        read(tmp_path, text, corner="ff")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*\n\n.include gone.sp\n", r"line 3: cannot find 'gone.sp'"),
        ("*\n.include top.cir\n", "includes itself"),
        ("*\n.control\nrun\n", "line 2: this .control has no .endc"),
        ("Version 4\nSHEET 1 880 680\n", "is a schematic"),
        ("", "is empty"),
    ],
)
def test_a_broken_file_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_commands_and_analyses_never_reach_ngspice(netlist, tmp_path):
    plain = NetlistRing(netlist(), NODES).deck()
    (tmp_path / "more.sp").write_text(" .CONTROL\necho included\n.endc\n")
    extras = [".control", "echo own", ".endc", "*# echo hidden", ".include more.sp", ".op"]
    extras += [".tran 1p 1n", ".meas tran x max v(n1)", ".save v(n1)", ".options savecurrents"]
    with pytest.warns(ModadcWarning, match=r"\.step is set aside"):
        assert NetlistRing(netlist(*extras, ".step param x 1 2 1"), NODES).deck() == plain


def test_only_what_the_devices_need_is_kept():
    needed = [".param a=1", ".param b={a}", ".model n-ch.1 nmos vto={b}", ".subckt inv d"]
    needed += ["m1 d d 0 0 n-ch", ".ends", "x1 a inv"]
    spare = [".param c=1", ".model p pmos vto={c}", ".subckt nor d", "m1 d d 0 0 p", ".ends"]
    assert prune.used_only([".model n-ch nmos", *spare, *needed]) == needed


@pytest.mark.parametrize(
    ("source", "removed", "level"),
    [
        ("v1 vdd 0 1.8", True, "1.8"),
        ("v1 vdd gnd dc {2 * half} rser=1", True, "2 * half"),
        ("v1 vdd vss 1.8", True, "1.8"),
        ("v1 0 vdd -1.8", True, None),
        ("b1 vdd 0 v=1", True, None),
        ("vammeter vdd ring 0", False, None),
        ("vbias gate vdd -0.7", False, None),
    ],
)
def test_only_a_source_that_sets_the_supply_is_overridden(source, removed, level):
    inner = [".subckt s vdd", "v2 vdd 0 1", ".ends"]
    assert sources.release([source, *inner], "vdd") == ([source] * (not removed) + inner, level)


@pytest.mark.parametrize(
    ("shape", "level"),
    [
        ("pulse(0 1.8 1n 10p 10p 1 2)", "1.8"),
        ("pulse 0 {vdd} 1n", "{vdd}"),
        ("pulse(0 1m 0 1p 1p 10p)", "0"),
        ("dc 0 pwl(0 0, 1n 0, 2n 1.2)", "1.2"),
        ("sine(0.9 0.1 1meg)", "0.9"),
    ],
)
def test_a_varying_source_is_held_at_its_last_value(shape, level):
    with pytest.warns(ModadcWarning, match="ven varies in time"):
        assert (
            sources.hold_still([f"ven en 0 {shape}", ".tran 1p 20n"], [])[0] == f"ven en 0 {level}"
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nodes": ("n1", "n2", "n3", "n4")}, "even number"),
        ({"nodes": ("n1", "n2", "n9")}, "has no node n9. Among its nodes are n1, n3, n2"),
        ({"nodes": ("n1", "n2", "N1")}, "named twice"),
        ({"nodes": ("n1", "n2", "n3\n.control")}, "cannot be a node"),
        ({"nodes": NODES, "supply": "vcc"}, "has no node vcc"),
        ({"nodes": NODES, "control": "vc"}, "give --vdd"),
        ({"nodes": NODES, "vdd_v": 1.8}, "only with --control"),
    ],
)
def test_wrong_nodes_are_explained(netlist, options, message):
    with pytest.raises(InputError, match=message):
        NetlistRing(netlist(), **options).deck()


WORDS = [".lib", ".endl", ".include", ".subckt", ".ends", ".control", ".endc", ".model", ".param"]
WORDS += [
    ".tran",
    ".option",
    "+",
    "v1",
    "vdd",
    "0",
    "n1",
    "pulse(",
    "pwl",
    '"',
    "=",
    ";",
    "\n",
    "\n",
]


@pytest.mark.filterwarnings("ignore::modadc.errors.ModadcWarning")
@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=3), max_size=25))
def test_any_text_gives_a_deck_without_commands_or_a_clear_error(tmp_path_factory, words):
    path = tmp_path_factory.getbasetemp() / "fuzzed.cir"
    path.write_text("*\nr1 n1 n2 1\nr2 n3 vdd 1\n" + " ".join(words), encoding="utf-8")
    try:
        deck = NetlistRing(path, NODES).deck()
    except InputError:
        return
    assert not any(
        line.startswith((".control", ".inc", ".lib")) for line in deck.circuit.splitlines()
    )
